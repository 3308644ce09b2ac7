import codecs
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hedgerow.errors import InputError
from hedgerow_stages.settings.loading import load_settings
from hedgerow_stages.settings.schema import Settings, schema
from hedgerow_stages.settings.section import section_in
from hedgerow_stages.settings.writing import commented, completed, every_key, flow
from hedgerow_stages.settings.yaml_text import parse_value

ROOT = Path(__file__).parents[2]
MODEL = "model:\n  file: model.py\n"


@pytest.fixture
def load(tmp_path):
    def from_text(text, *assignments, presets=()):
        (tmp_path / "params.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_settings(tmp_path / "params.yaml", presets, assignments)

    return from_text


def refusal(load, *arguments, **options):
    with pytest.raises(InputError) as caught:
        load(*arguments, **options)
    return str(caught.value)


def test_all_faults_come_together_with_their_lines(load):
    message = refusal(
        load, MODEL + "selct:\n  top: 3\nrun:\n  jobs: many\nseed: 1\nseed: 2\nsample: {cont: 5}\n"
    )
    assert "4 problems" in message
    assert "line 3: there is no setting 'selct'. Did you mean 'select'?" in message
    assert "line 6: 'run.jobs' is 'many', and should be an integer or 'auto'" in message
    assert "line 8: 'seed' is already set on line 7" in message
    assert "line 9: there is no setting 'sample.cont'. Did you mean 'count'?" in message


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "either 'model' or 'smps', and this has neither"),
        (MODEL + "smps: a.cor", "this has both"),
        ("model:\n  data: a.dat", "'model.file' is missing"),
        (MODEL + "jobs: 2", "belongs under 'run'"),
        (MODEL + "  seed: 2", "belongs at the top level"),
        (MODEL + "run.jobs: 2", "Write 'jobs' indented under 'run'"),
        (MODEL + "sample: {distribution: lognormel}", "Did you mean 'lognormal'?"),
        (MODEL + "run:\n  max_failed_share: 0,5", "with a decimal point"),
        (MODEL + "run:\n  time_limit: .nan", "not a number"),
        (MODEL + "sample: {count: 1e12}", "less than or equal to 10000000"),
        (MODEL + "seed: true", "'seed' is True, and should be a number"),
        (MODEL + "  first_stage: [size[PV]]", "line 3: this is not valid YAML"),
        ("model:\n\tfile: m.py", "Indent with spaces"),
        ("model:m.py", "a space after the colon"),
        (MODEL + "title: !!python/name:os.getcwd x", "no tag"),
        (MODEL + "title: " + "[" * 5000, "nesting: 31 is past the limit of 30"),
        (MODEL + "title: &a [*a]", "no finished anchor"),
        pytest.param(MODEL + "#" * 1_000_000, "past the limit of 1,000,000", id="large"),
    ],
    ids=lambda value: value[-30:],
)
def test_bad_settings_are_explained(load, text, said):
    assert said in refusal(load, text)


def test_aliases_are_measured_before_they_are_written_out(load):
    wide = "".join(f"a{k + 1}: &a{k + 1} [{', '.join([f'*a{k}'] * 9)}]\n" for k in range(12))
    deep = "".join(f"a{k + 1}: &a{k + 1} [*a{k}]\n" for k in range(2000))
    assert "fewer aliases" in refusal(load, "a0: &a0 x\n" + wide)
    assert "nesting" in refusal(load, "a0: &a0 x\n" + deep)


def test_values_as_people_type_them(load):
    found = load(
        "title: 2035\nmodel:\n  file: sub\\model.py\n  first_stage: size\n  options: {gap: 1e-5, area: NO}\n"
        "rank:\nsample: &both\n  count: 1e3\nstress:\n  <<: *both\ntune: {enabled: no}\n"
    )
    assert (found.title, found.model.file, found.model.first_stage) == ("2035", "sub/model.py", ("size",))
    assert found.model.options == {"gap": 0.00001, "area": "NO"}
    assert (found.sample.count, found.stress.count, found.tune.enabled) == (1000, 1000, False)


@pytest.mark.parametrize(("mark", "encoding"), [(codecs.BOM_UTF8, "utf-8"), (b"", "utf-16")])
def test_files_as_windows_saves_them(load, mark, encoding):
    assert load(mark + (MODEL + "title: “Zürich”\n").replace("\n", "\r\n").encode(encoding)).title == "Zürich"


def test_set_wins_over_a_preset_which_wins_over_the_file(load, tmp_path):
    preset = tmp_path / "large.yaml"
    preset.write_text("sample: {count: 500}\nseed: 2\n")
    found = load(MODEL + "seed: 1\nsample: {count: 60, sampler: lhs}", "seed=3", presets=[preset])
    assert (found.seed, found.sample.count, found.sample.sampler) == (3, 500, "lhs")
    preset.write_text("\nsample: {count: x}\n")
    message = refusal(load, MODEL + "seed: 1", "seed=-1", presets=[preset])
    assert "large.yaml, line 2: 'sample.count'" in message
    assert "--set: 'seed'" in message
    assert "KEY=VALUE" in refusal(load, MODEL, "seed")


@pytest.mark.parametrize(
    "text",
    [
        MODEL,
        "# Mine.\nrun: {jobs: 1}\n# Mine too.\nmodel:\n    file: m.py  # here\n\n# Last.\nrank:\nseed: 4",
        '{"smps": "a.cor"}',
    ],
)
def test_completing_a_file_keeps_its_meaning_and_comments(load, text):
    before = load(text)
    whole = completed(text, before, every_key(before))
    assert load(whole) == before
    assert set(parse_value(whole, "")) == set(schema().model_fields)
    assert "time_limit" in parse_value(whole, "")["run"]
    assert all(line in whole.splitlines() for line in text.splitlines() if "#" in line)
    assert load(commented(before)) == before


@settings(max_examples=30, derandomize=True, deadline=None, database=None)
@given(
    st.lists(
        st.text("ab1.e-:#[],'\" é*&~\n}", max_size=6) | st.floats(allow_nan=False) | st.booleans(), max_size=4
    )
)
def test_written_values_read_back(values):
    for value in (values, *values, {"one": values}, [{"one": values}]):
        assert parse_value(f"section:\n  key: {flow(value)}", "")["section"]["key"] == value


def test_every_setting_has_a_description():
    sections = [Settings]
    for section in sections:
        for name, field in section.model_fields.items():
            assert field.description, f"{section.__name__}.{name}"
            sections += filter(None, [section_in(field.annotation)])
