"""Writing a community as the editable folder, or as HIF."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import yaml

from epigym.data.calendar import EVERY_DAY, format_weekdays
from epigym.data.community import Community
from epigym.data.configs import load_model
from epigym.data.model import State
from epigym.data.scenario import Settings
from epigym.readers.communities.hif import hif_text
from epigym.readers.tables.values import in_natural_order
from epigym.support.files import staged, write_csv, write_file
from epigym.support.shipped import shipped

MEMBERSHIPS = "memberships.csv"  # a folder without it is no community


def save_community(community: Community, path: str | PathLike[str], *, overwrite: bool = False) -> None:
    """Write a community folder, or HIF if `path` ends in .hif or .json."""
    save_scenario(community, Settings(), Path(path), overwrite)


def save_scenario(
    community: Community, settings: Settings, path: Path, overwrite: bool, kinds: Sequence[str] | None = None
) -> None:
    kinds = kinds or community.group_kinds
    with staged(path, overwrite, last=MEMBERSHIPS) as place:
        if path.suffix.lower() in (".hif", ".json"):
            write_file(place, hif_text(community, _plain_settings(settings), kinds))
        else:
            _write_folder(community, settings, place, kinds)


def _write_folder(
    community: Community, settings: Settings, folder: Path, kinds: Sequence[str] | None
) -> None:
    people, groups = community.person_ids, community.group_ids
    weights: dict[str, dict[str, float]] = {}

    def risk(name: str, header: str) -> dict[str, Any]:
        if (features := community.features.get(name)) is None or not features.names:
            return {header: getattr(community, name).tolist()}
        taken = {feature for named in weights.values() for feature in named}
        names = [f"{name} {feature}" if feature in taken else feature for feature in features.names]
        weights[name] = dict(zip(names, features.weights.tolist(), strict=True))
        return dict(zip(names, features.values.T.tolist(), strict=True))

    of_people = risk("risk_ext", "risk_ext") | risk("risk_int", "risk_int")
    for name in ("spread", "p_symp", "vaccinated", "age"):
        if (column := getattr(community, name)) is not None:
            of_people[name] = [value * 1 if value == value else "" for value in column.tolist()]
    if community.status is not None:
        of_people["status"] = [State(state).name.lower() for state in community.status]
    of_groups = risk("group_risk", "risk")
    if kinds is not None:
        of_groups["kind"] = kinds
    if (community.meets != EVERY_DAY).any():
        of_groups["meets"] = [format_weekdays(mask) for mask in community.meets.tolist()]
    for name, ids, columns in (("people", people, of_people), ("groups", groups, of_groups)):
        if list(ids) != in_natural_order(ids):  # a seed's draws follow the order
            columns["order"] = range(1, len(ids) + 1)
        write_csv(folder / f"{name}.csv", ["id", *columns], zip(ids, *columns.values(), strict=True))
    pairs = zip(community.members.tolist(), community.member_groups.tolist(), strict=True)
    write_csv(folder / MEMBERSHIPS, ["person", "group"], ((people[p], groups[g]) for p, g in pairs))
    content = {"format": 1, **_plain_settings(settings), **({"weights": weights} if weights else {})}
    write_file(folder / "scenario.yaml", yaml.safe_dump(content, sort_keys=False, allow_unicode=True))


def _plain_settings(settings: Settings) -> dict[str, Any]:
    """Give the settings as plain data, without r0 and introductions, which the written risks already hold."""
    names = [
        name for name in Settings.model_fields if name not in ("r0", "introductions", "frictions", "model")
    ]
    plain = {name: value for name in names if (value := getattr(settings, name)) is not None}
    if settings.frictions:
        frictions = settings.frictions.model_dump(mode="json", exclude_defaults=True)
        # Left out, it would give way to the model's own, even where it was given its default.
        frictions |= settings.frictions.model_dump(include={"vaccine_efficacy"}, exclude_unset=True)
        if frictions:
            plain["frictions"] = frictions
    if settings.model is not None:
        model = load_model(settings.model)
        plain["model"] = next(
            (name for name in shipped("models") if load_model(name) == model), model.model_dump(mode="json")
        )
    return plain
