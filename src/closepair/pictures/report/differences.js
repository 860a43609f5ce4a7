"use strict";
// Marks where two texts differ. A word is marked unless the other text has a run of words that
// holds it. Like the similarity itself, that does not mind a paragraph that has moved.

const WORD = /([\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}]|(?:(?![\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}])[\p{L}\p{M}\p{N}_])+)/u;
const RUN = 3;
const FEW_WORDS = 30; // Shorter texts are compared word by word.
const CONTEXT = 90; // Characters on each side of a difference, where a text is shortened.

function omission(words) {
  const element = document.createElement("i");
  element.textContent = ` [${words}] `;
  return element;
}

// Returns nodes that show the text. Unless `isWhole`, long stretches with no difference are cut.
function markedAgainst(text, other, isWhole) {
  const parts = text.split(WORD); // Words stand at the odd places.
  const wordsIn = (pieces) => pieces.filter((_, k) => k % 2).map((word) => word.toLowerCase());
  const [words, others] = [wordsIn(parts), wordsIn(other.split(WORD))];
  const run = Math.min(words.length, others.length) < FEW_WORDS ? 1 : RUN;
  const runsIn = (list) => list.slice(run - 1).map((_, k) => list.slice(k, k + run).join(" "));
  const known = new Set(runsIn(others));
  const differs = words.map(() => true);
  runsIn(words).forEach((one, k) => known.has(one) && differs.fill(false, k, k + run));

  const stretches = [];
  parts.forEach((part, k) => {
    const isMarked = Boolean(differs[k >> 1] && differs[(k - 1) >> 1]);
    if (stretches.at(-1)?.isMarked === isMarked) stretches.at(-1).text += part;
    else stretches.push({ isMarked, text: part });
  });
  return stretches.flatMap(({ isMarked, text }) => {
    if (isMarked) return Object.assign(document.createElement("mark"), { textContent: text });
    if (isWhole || text.length < 4 * CONTEXT) return text;
    return [text.slice(0, CONTEXT), omission("the same"), text.slice(-CONTEXT)];
  });
}
