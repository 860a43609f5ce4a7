"""The groups of a page of pictures, in which only a confirmed match starts out as dropped."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from functools import cache

import numpy as np

from closepair.engine.join import Batch, Numbers
from closepair.engine.run import Run
from closepair.pictures.album import Album
from closepair.pictures.audit import can_be_compared
from closepair.pictures.copies import Verdict
from closepair.pictures.keepers import fates
from closepair.pictures.losses import in_words, losses, objection, why_it_stays
from closepair.pictures.matching import Matching
from closepair.pictures.report import groups as limits
from closepair.pictures.report.groups import Member, PageGroups, within_budget
from closepair.questions.clusters import components
from closepair.questions.reducers import Forest

DIFFERS, UNCHECKED = "differs", "unchecked"
_FROM_THE_SUREST = ("identical", "copy", "similar")


def groups_of(matching: Matching, order: Numbers | None, run: Run, *, chained: bool) -> PageGroups:
    """Return the page's groups: each a keeper with its matches, or if `chained`, a cluster."""
    found = fates(matching, order, run, drops_similar=not chained)
    if chained:
        labels = components(matching.confirmed(run), matching.reach, run)
    else:
        i, j = np.array([(p, fate.keeper) for p, fate in found.items()], np.uint32).reshape(-1, 2).T
        (forest := Forest(len(matching.album))).add(Batch(i.copy(), j.copy(), i))
        labels = forest.roots()
    grouped = np.flatnonzero(np.bincount(labels)[labels] > 1).tolist()
    # Kept pictures come first, so that a group which is cut short still shows its keepers.
    grouped.sort(key=lambda p: (p in found, p in found and not found[p].why_it_stays))
    doubt: dict[int, int] = defaultdict(int)
    for picture, fate in found.items():
        label = int(labels[picture])
        doubt[label] = max(doubt[label], _FROM_THE_SUREST.index(fate.match))
    every = sorted(set(labels[grouped].tolist()), key=lambda label: (doubt[label], label))
    groups: dict[int, list[Member]] = {label: [] for label in every[: limits.MOST_GROUPS]}
    shown = np.array([picture for picture in grouped if labels[picture] in groups], np.intp)
    shown, cut_to = within_budget(shown, labels[shown])
    places = {picture: item for item, picture in enumerate(shown.tolist())}
    for picture, item in places.items():
        keeper, match, why = found.get(picture, (-1, "", ""))
        is_kept = not match or bool(why)
        groups[labels[picture]].append(Member(item, None, is_kept, places.get(keeper), match, why))
    items = [(0, picture) for picture in places]
    return PageGroups(items, {0: list(groups.values())}, len(every), len(groups), cut_to)


def with_verdicts(groups: PageGroups, album: Album, matching: Matching | None) -> PageGroups:
    """Return the groups with a verdict on each member, keeping any that cannot be dropped.

    This is for groups that hashes made, or that have two inputs. The items must be records.
    """
    numbers = [album.number(side, record) for side, record in groups.items]
    members = (m for some in groups.by_radius.values() for group in some for m in group)
    is_possible = can_be_compared(album)
    if is_possible and not matching:
        album.compare((numbers[m.keeper], numbers[m.item]) for m in members if m.keeper is not None)

    def verdict_on(item: int, other: int) -> Verdict | None:
        return (matching or album).verdict(numbers[item], numbers[other]) if is_possible else None

    @cache
    def judged(member: Member) -> Member:
        if member.keeper is None:
            return member
        picture, keeper = numbers[member.item], numbers[member.keeper]
        distance = None if matching else member.distance
        if (verdict := verdict_on(member.item, member.keeper)) is None:
            is_checked = is_possible and album.unreadable.isdisjoint([picture, keeper])
            return member._replace(is_kept=True, match=DIFFERS if is_checked else UNCHECKED)
        why = "" if member.is_kept else why_it_stays(album, picture, keeper, verdict)
        is_kept = member.is_kept or bool(why)
        return member._replace(distance=distance, is_kept=is_kept, match=verdict.match, why=why)

    def with_head(group: list[Member]) -> list[Member]:
        """Judge a group's first member, which is from x and is dropped for any match in y."""
        head, *others = group
        matches = [(numbers[m.item], v) for m in others if (v := verdict_on(head.item, m.item))]
        if not matches:
            return [head._replace(is_kept=True), *others]
        picture = numbers[head.item]
        why = min((objection(album, picture, other) for other, _ in matches), key=len)
        lost = min((losses(album, picture, *match) for match in matches), key=len)
        remark = f"its match lacks its {in_words(lost)}" if lost else ""
        return [head._replace(is_kept=bool(why), why=why or remark), *others]

    def checked(group: list[Member]) -> list[Member]:
        group = list(map(judged, group))
        return with_head(group) if album.inputs[1:] else group

    by_radius = {radius: list(map(checked, some)) for radius, some in groups.by_radius.items()}
    return replace(groups, by_radius=by_radius)
