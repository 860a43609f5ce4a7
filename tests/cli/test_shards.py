"""Many files whose columns differ."""

from closepair.reading.source.files import Files


def test_columns_that_most_files_lack_cost_no_message_for_each(run, tmp_path, monkeypatch):
    for number in range(40):
        cells = "".join(f"{number // 2 << 40 | 0xF0F << 48 | row:016x},x\n" for row in (0, 255))
        (tmp_path / f"{number:02}.csv").write_text(f"phash,note{number}\n{cells}")
    calls, narrowing = [], Files.narrowing
    monkeypatch.setattr(Files, "narrowing", lambda *given: calls.append(1) or narrowing(*given))
    found = run("pairs", tmp_path, "--radius", 0).rows
    assert [row[:2] for row in found] == [(i, i + 2) for i in range(80) if i % 4 < 2]
    assert len(calls) <= 2
    for column, file in ("note0", "01.csv"), ("note7", "00.csv"):
        assert f"is not in {file}" in run("pairs", tmp_path, "-r", 0, "--id-column", column).err
