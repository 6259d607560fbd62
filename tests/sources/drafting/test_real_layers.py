"""The unedited draft of each real address layer works, whatever its fields are called."""

import random

import pytest

from tests.support.data.real_layers import LAYERS, STYLES, RenamedLayer
from tests.support.drafts import Drafted


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("name", LAYERS)
def test_a_layers_own_addresses_are_valid_under_its_draft(tmp_path, name, style):
    layer = RenamedLayer(LAYERS[name], style, tmp_path)
    draft = Drafted(layer.path)

    # A layer that a standard describes has no section.
    if any(section["kind"] != "unused" for section in draft.sections):
        right = layer.real.columns
        wrong_without_doubt = {
            role: layer.published_name[mapped.column]
            for role, mapped in draft.mapped().items()
            if not mapped.is_doubted
            and layer.published_name[mapped.column] not in right.get(role, ())
        }
        assert not wrong_without_doubt

    lines = layer.own_addresses()
    lines = random.Random(0).sample(lines, min(500, len(lines)))
    statuses = draft.status_of(tmp_path, *lines)
    failed = [line for line, status in zip(lines, statuses, strict=True) if status != "valid"]
    print(f"{name} {style}: {len(lines) - len(failed)} of {len(lines)} valid")
    assert len(failed) <= 0.05 * len(lines), failed[:10]
