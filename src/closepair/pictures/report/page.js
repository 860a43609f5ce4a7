// Names and texts come from the user's files, so they reach the page only through textContent.

const GROUPS_AT_ONCE = 40;
const CARDS_AT_ONCE = 24;
const MATCHES = { differs: "pixels differ", unchecked: "not checked" };

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const slider = byId("radius");
const choices = new Map(remembered()); // From an item to whether the user keeps it.
const thumbnails = [];
// The groups at the chosen radius.
// A member is [item, distance, whether it is kept, match, remark, keeper].
let groups = [];
let panels = []; // One for each group that has been drawn so far.
let cards = [];
let compared = null; // In the large view: a group, its number, and the member on the right.

const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const similarity = (distance) => Number((1 - distance).toFixed(3));
const isKept = ([item, , isKeeper]) => choices.get(item) ?? (isKeeper || !data.suggests);
const isLost = (group) => !group.some(isKept);
const copyOf = (id) => byId(id).content.firstElementChild.cloneNode(true);

// A browser may refuse a page its storage. The choices then last until the page is closed.
function remembered() {
  try {
    return Array.from(JSON.parse(localStorage.getItem(`closepair ${data.key}`)) ?? []);
  } catch {
    return [];
  }
}

function choose(items, kept) {
  for (const item of items) kept === null ? choices.delete(item) : choices.set(item, kept);
  try {
    localStorage.setItem(`closepair ${data.key}`, JSON.stringify([...choices]));
  } catch {}
  showChoices();
}

function inBytes(size) {
  const units = ["bytes", "kB", "MB", "GB", "TB"];
  for (; size >= 999.5 && units.length > 1; size /= 1000) units.shift();
  return `${Number(size.toPrecision(3))} ${units[0]}`;
}

// A name that stands on several rows is listed once, and only if all of them are dropped.
function dropped() {
  const items = new Set(groups.flatMap((group) => group.filter((m) => !isKept(m)).map((m) => m[0])));
  let spared = 0;
  for (const same of data.namesakes) {
    const isWhole = same.every((item) => items.has(item));
    if (isWhole) same.slice(1).forEach((item) => items.delete(item));
    else spared += same.filter((item) => items.delete(item)).length;
  }
  return { all: [...items].map((item) => data.items[item]), spared };
}

// What a member is compared with: its keeper, or for a keeper the first that it replaces.
const partnerOf = (member, group) =>
  group.find(([item]) => item === member[5]) ?? group.find((other) => other !== member);

function cardOf(member, partner, isLarge = false) {
  const [item, distance, isKeeper, match = "", remark = ""] = member;
  const { name, side, facts, shot = [], text, cut } = data.items[item];
  const card = copyOf("card");
  const part = (selector) => card.querySelector(selector);
  part(".name").textContent = name;
  const apart = data.unit ? `${counted(distance ?? 0, data.unit)} off` : `${similarity(distance)} alike`;
  part(".distance").textContent = distance === null ? "" : apart;
  part(".match").textContent = MATCHES[match] ?? match;
  part(".shot").textContent = shot.filter(Boolean).join(" · ");
  part(".why").textContent = remark && `${isKeeper ? "Stays:" : "But"} ${remark}`;
  if (text) part(".text").append(...markedAgainst(text, data.items[partner[0]].text ?? text, isLarge));
  if (cut) part(".text").append(omission(`and ${counted(cut, "character")} more`));
  const details = facts ? [`${facts[0]} × ${facts[1]}`] : [];
  if (facts?.[2]) details.push(inBytes(facts[2]));
  if (data.inputs.length > 1) details.unshift(`in ${data.inputs[side]}`);
  part(".facts").textContent = details.join(" · ");
  part("input").setAttribute("aria-label", `Keep ${name}`);
  part("input").addEventListener("change", (event) => choose([item], event.target.checked));
  cards.push({ card, member, box: part("input"), verdict: part(".verdict"), image: part("img") });
  return card;
}

function panelOf(group, number) {
  const panel = copyOf("group");
  const list = panel.querySelector(".cards");
  panel.querySelector("h2").textContent = `Group ${number + 1} · ${counted(group.length, data.noun)}`;
  const draw = (start, size) => {
    const drawn = group.slice(start, start + size).map((member) => cardOf(member, partnerOf(member, group)));
    list.append(...drawn);
    if (start + size >= group.length) return drawn;
    const button = document.createElement("button");
    button.textContent = `${(group.length - start - size).toLocaleString("en")} more`;
    button.addEventListener("click", () => {
      button.remove();
      draw(start + size, 10 * CARDS_AT_ONCE)[0].querySelector("input").focus();
      showChoices();
    });
    list.append(button);
    return drawn;
  };
  draw(0, CARDS_AT_ONCE);
  const items = group.map(([item]) => item);
  panel.querySelector(".keep-all").addEventListener("click", () => choose(items, true));
  panel.querySelector(".compare").addEventListener("click", () => compare(group, number, 1));
  panels.push({ group, warning: panel.querySelector(".warning") });
  return panel;
}

// A member stands on the right, and its keeper on the left. A file that is still there is shown
// itself, in place of its thumbnail.
function compare(group, number, right) {
  compared = { group, number, right };
  cards = cards.filter(({ card }) => card.parentElement !== byId("sides"));
  const left = Math.max(0, group.findIndex(([item]) => item === group[right][5]));
  const pair = [group[left], group[right]];
  const sides = pair.map((member, side) => {
    const [card, whole] = [cardOf(member, pair[1 - side], true), new Image()];
    const { address } = data.items[member[0]];
    whole.addEventListener("load", () => (card.querySelector("img").src = whole.src));
    if (address) whole.src = address;
    return card;
  });
  byId("sides").replaceChildren(...sides);
  byId("large-title").textContent = `Group ${number + 1} · ${left + 1} and ${right + 1} of ${group.length}`;
  showChoices();
  if (!byId("large").open) byId("large").showModal();
}

// Moves the large view to the next or previous member, or past the group's end to another group.
function step(by) {
  const { group, number, right } = compared;
  const other = groups[number + by];
  if (right + by > 0 && right + by < group.length) compare(group, number, right + by);
  else if (other) compare(other, number + by, by > 0 ? 1 : other.length - 1);
}

function drawMore() {
  const start = panels.length;
  const drawn = groups.slice(start, start + GROUPS_AT_ONCE).map((g, k) => panelOf(g, start + k));
  byId("groups").append(...drawn);
  byId("more").hidden = panels.length === groups.length;
  byId("more").textContent = `Show more of the other ${counted(groups.length - panels.length, "group")}`;
  showChoices();
  return drawn;
}

function showThumbnails() {
  for (const { member, image } of cards) {
    const thumbnail = thumbnails[member[0]];
    if (thumbnail && !image.hasAttribute("src")) image.src = `data:image/${data.thumbnailType};base64,${thumbnail}`;
  }
}

function addThumbnails(some) {
  Object.assign(thumbnails, some);
  showThumbnails();
}

function showChoices() {
  for (const { card, member, box, verdict } of cards) {
    const kept = isKept(member);
    if (verdict.textContent && card.classList.contains("kept") === kept) continue;
    box.checked = kept;
    card.classList.toggle("kept", kept);
    verdict.textContent = kept ? "Keep" : "Drop";
  }
  for (const { group, warning } of panels) warning.hidden = !isLost(group);
  const { all, spared } = dropped();
  const size = all.reduce((sum, { facts }) => sum + (facts ? facts[2] : 0), 0);
  const lost = groups.filter(isLost).length;
  const unlisted = all.filter(({ line }) => line === null).length;
  const status = [`${all.length.toLocaleString("en")} to drop${size ? `, ${inBytes(size)}` : ""}`];
  if (lost) status.push(`nothing is kept of ${counted(lost, "group")}`);
  if (spared) status.push(`${counted(spared, "row")} not listed, since a kept row has the same name`);
  if (unlisted) status.push(`${counted(unlisted, "name")} with a line break cannot be listed`);
  byId("status").textContent = status.join(" · ");
  byId("status").classList.toggle("alarm", status.length > 1);
  byId("forget").hidden = choices.size === 0;
  byId("save").disabled = all.length === unlisted;
  showThumbnails();
}

function showRadius() {
  const limit = data.radii[slider.value];
  const radius = data.unit ? counted(limit, data.unit) : `${similarity(limit)} or more`;
  groups = data.groups[slider.value];
  [panels, cards] = [[], []];
  byId("groups").replaceChildren();
  byId("nothing").hidden = groups.length > 0;
  byId("radius-shown").textContent = radius;
  slider.setAttribute("aria-valuetext", radius);
  const everything = counted(data.sizes[0], data.noun);
  const within = data.hasSlider ? `, ${data.unit ? "within" : "at a similarity of"} ${radius}` : "";
  const members = groups.reduce((sum, group) => sum + group.length, 0).toLocaleString("en");
  byId("summary").textContent =
    data.inputs.length > 1
      ? `${groups.length.toLocaleString("en")} of the ${everything} in ${data.inputs[0]} can be found in ${data.inputs[1]}${within}.`
      : `${members} of ${everything} lie in ${counted(groups.length, "group")}${within}.`;
  drawMore();
}

// Python spells a file name's bytes that are not UTF-8 as lone surrogates.
function bytesOf(line) {
  const parts = line.split(/([\udc80-\udcff])/u);
  return parts.map((part, k) => (k % 2 ? Uint8Array.of(part.charCodeAt(0) & 0xff) : part));
}

function save() {
  const parts = dropped().all.flatMap(({ line }) => (line === null ? [] : bytesOf(`${line}\n`)));
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(parts, { type: "text/plain" }));
  link.download = "dropped.txt";
  link.click();
}

byId("slider").hidden = !data.hasSlider;
slider.max = data.radii.length - 1;
slider.value = slider.max;
slider.disabled = data.radii.length < 2;
slider.addEventListener("input", showRadius);
byId("save").addEventListener("click", save);
byId("forget").addEventListener("click", () => choose([...choices.keys()], null));
byId("previous").addEventListener("click", () => step(-1));
byId("next").addEventListener("click", () => step(1));
byId("close").addEventListener("click", () => byId("large").close());
byId("more").addEventListener("click", () => drawMore()[0].querySelector("input").focus());
document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key === "s") byId("save").click();
  const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (by && byId("large").open) step(by);
});
showRadius();
new IntersectionObserver((entries) => entries.at(-1).isIntersecting && drawMore(), {
  rootMargin: "600px",
}).observe(byId("more"));
