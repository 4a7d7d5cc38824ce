"""The rules of a network study, sized so that a planted plan just meets them, or on purpose just does not."""

from dataclasses import replace

import numpy as np

from tests.crosscheck.cases import Sources

_SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])


def with_study_rules(dice, case, layout):
    rules = [_closing, _groups] * case.on_sites + [_pins] * (case.sites is not None)
    rules += [_zones] * (case.space == "plane" and _has_room_for_zones(case.map))
    rules += [_budget, _service, _suppliers]
    sure, share = dice.one_of(*rules), dice.one_of(0.15, 0.4, 0.7)
    for rule in rules:
        if rule is sure or dice.chance(share):
            case, layout = rule(dice, case, layout)
    return case, layout


def _has_room_for_zones(map_):
    return not map_.globe or (abs(map_.centre[1]) < 60 and map_.radius < 1000)


def _money(case, layout):
    """About what the transport of one facility costs."""
    trips = np.where(layout.share > 0, case.distances(layout.place), 0)
    return min(1e15, (case.rules.get("rate") or 1) * (case.amount @ trips.sum(axis=1) or 1) / len(layout.place))


def _with(case, **rules):
    return replace(case, rules=case.rules | rules)


def _closing(dice, case, layout):
    cost = _money(case, layout) * dice.one_of(0.1, 1, 3) * dice.random.random(len(case.spots))
    return replace(case, closing=cost * (dice.random.random(len(cost)) < dice.one_of(0.15, 0.5, 1))), layout


def _groups(dice, case, layout):
    group, counts = dice.random.choice([*"abcde"[: dice.one_of(1, 3, 5)], ""], len(case.spots)), {}
    for name in sorted(set(group.tolist()) - {""}):
        opened = int(np.count_nonzero(group[layout.place] == name))
        least = max(0, opened + dice.one_of(-9, -9, -1, 0, 0, 0, 0, 1))
        counts[name] = least, max(least, opened + dice.one_of(0, 0, 1, 99))
    return _with(replace(case, group=group), per_group=counts), layout


def _pins(dice, case, layout):
    """Mostly to the planted site, which need not be the nearest by any other plan."""
    site, sole = case.site(layout.place)[layout.share.argmax(axis=1)], (layout.share > 0).sum(axis=1) == 1
    pinned = np.where(sole & (dice.random.random(len(site)) < dice.one_of(0.02, 0.1, 0.5)), site, -1)
    if dice.chance(0.2):
        pinned[0] = dice.random.integers(len(case.spots))
    return replace(case, pinned=pinned), layout


def _zones(dice, case, layout):
    """Squares on their sides or corners: some beside each planted facility's customers, and some anywhere."""
    middles = case.drawn[layout.share.argmax(axis=0)] + 0.1 * dice.points(len(layout.place))
    middles = np.vstack([middles, dice.points(dice.one_of(0, 5))])
    turned = (_SQUARE @ (1, 1j)) * np.exp(1j * dice.random.random((len(middles), 1))) * dice.one_of(0.03, 0.2, 0.45)
    zones = middles[:, None] + np.stack([turned.real, turned.imag], axis=-1)
    cost = _money(case, layout) * dice.one_of(0, 0.1, 1) * dice.random.integers(0, 4, len(zones))
    if dice.chance(0.4):
        zones, cost = np.append(zones, 2.0 * _SQUARE[None], axis=0), np.append(cost, cost.max())
    return replace(case, zones=zones, zone_cost=cost), layout


def _budget(dice, case, layout):
    spent = np.nansum(case.equipment(*layout[:3])[0])
    if spent == 0:
        return case, layout
    spent = min(1e29, spent * dice.one_of(1 + 1e-7, 1 + 1e-7, 1.05, 1.4, 0.8))
    rules = case.rules | {"budget": spent}
    if case.on_sites and dice.chance(0.5):
        rules = {name: value for name, value in rules.items() if not name.endswith("count")}
    return replace(case, rules=rules), layout


def _service(dice, case, layout):
    distance, amount, levels = case.distances(layout.place), case.demand[:, None] * layout.share, []
    for _ in range(dice.one_of(1, 1, 2)):
        within = np.quantile(distance[layout.share > 0], dice.random.uniform(0.3, 1)) * 1.0001
        percent = 100 * amount[distance <= within].sum() / (amount.sum() or 1) * dice.one_of(1 - 1e-7, 0.99, 0.9, 1.1)
        levels += [(min(100.0, percent), within)] * bool(percent >= 1)
    return _with(case, service=levels), layout


def _suppliers(dice, case, layout):
    random, count, products = dice.random, dice.one_of(1, 2, 3, 6), case.wants.shape[1]
    has = random.random((count, products)) < dice.one_of(0.5, 1)
    has[np.arange(products) % count, np.arange(products)] = has[:, 0] = True
    has[:, 0] &= (np.arange(count) == 0) | ~has[:, 1:].any(axis=1) | (random.random(count) < 0.5)
    needed = np.tensordot(case.demand, layout.goods, 1)
    source = (has[:, None] * random.random((count, *needed.shape))).argmax(axis=0)
    sent = needed * (source == np.arange(count)[:, None, None])
    total, money = sent.sum(axis=(1, 2)), _money(case, layout)
    spare = dice.one_of(np.inf, np.inf, 1, 1.1, 1.6, 0.8 if case.may_leave_out else 0.98)
    capacity = np.full(count, np.inf) if spare == np.inf else spare * np.where(total > 0, total, total.mean())
    unit = min(1e15, money * len(needed) / (needed.sum() or 1)) * dice.one_of(0, 0.5, 3) * random.random(count)
    drawn, matrix = dice.points(count) * (1, case.space != "line"), None
    if case.matrix is not None or (case.on_sites and dice.chance(0.15)):
        usual = np.median(case.distances(layout.place)[layout.share > 0]) or 1.0
        matrix = np.where(random.random((count, len(case.spots))) < dice.one_of(0, 0.4), np.inf, usual)
        matrix[:, layout.place] = np.where(sent.any(axis=2), usual, matrix[:, layout.place])
        matrix *= random.uniform(0.2, 6, matrix.shape)
    sources = Sources(drawn, capacity, unit, money * dice.one_of(0, 0, 0.5, 4) * random.random(count), has, matrix)
    rules = {"split": True} if dice.chance(0.25) else {}
    if dice.chance(0.7):
        rules["inbound_rate"] = (case.rules.get("rate") or 1) * dice.one_of(0, 0.1, 0.5, 2)
    return _with(replace(case, sources=sources), **rules), layout._replace(supplies=sent)
