import json

from PIL import Image


def test_crops_are_scored_by_character_word_and_line(tmp_path, new_page, postnet):
    for name, text in {"a": "대전 유성구", "b": "가정로 218", "d": "서울"}.items():
        page = new_page(260, 60)
        page.line(text, 20, 12)
        Image.fromarray(page.grey()[0].numpy()).save(tmp_path / f"{name}.png")
    (tmp_path / "c.png").write_bytes(b"no image")
    (tmp_path / "gt.txt").write_text(
        "a.png\t대전 유성구\nb.png\t가정로 219\nc.png\t부산\nd.png\t###\n", "utf-8"
    )
    code, out, err = postnet("eval", f"folder={tmp_path}", f"output={tmp_path}/out", "batch_size=2")
    shares = {"exact": 100 / 3, "cer": 300 / 13, "wer": 200 / 5, "error": 100 / 3}
    assert json.loads(out) == {"crops": 3, "unlabelled": 1} | {
        name: round(one, 4) for name, one in shares.items()
    }
    assert code == 1 and "could not be read" in err
    records = map(json.loads, (tmp_path / "out" / "records.jsonl").read_text("utf-8").splitlines())
    assert [(one["read"], one["edits"]) for one in records] == [
        ("대전 유성구", 0),
        ("가정로 218", 1),
        ("", 2),
    ]
