import json

import pytest
from PIL import Image

from postnet import PostnetError
from postnet.io.crops import CropIndex, read_crops
from postnet.training.crops import CropBatches

TEXTS = ["가", "가나", "나나가", "가나 가나"]


@pytest.fixture
def crops(tmp_path, new_page):
    def write(name, drawn, texts):
        (folder := tmp_path / name).mkdir()
        for index, (ink, text) in enumerate(zip(drawn, texts, strict=True)):
            page = new_page(60 + 34 * len(ink), 70)
            page.line(ink, 10 + index, 10 + index)
            Image.fromarray(page.grey()[0].numpy()).save(folder / f"{index}.png")
            (folder / f"{index}.gt.txt").write_text(text, "utf-8")
        return folder

    return write


def test_a_batch_pairs_each_crop_with_its_text_and_passes_over_a_bad_file(crops, tmp_path, caplog):
    folder = crops("set", TEXTS, TEXTS)
    (folder / "3.png").write_bytes(b"")
    stream = CropBatches("a", CropIndex.write(tmp_path / "index", read_crops(folder)), " 가나", 4, False)
    batch = stream[0]
    widths = dict(zip(batch.lengths.tolist(), batch.widths.tolist(), strict=True))
    assert sorted(widths, key=widths.get) == [1, 2, 3]
    assert 0.8 * 4 * 320 < len(batch.images) * batch.widths.max() <= 4 * 320
    assert batch.images.equal(stream[0].images) and not batch.lengths.equal(stream[1].lengths)
    assert "3.png: the file is empty" in caplog.text
    for image in folder.glob("*.png"):
        image.write_bytes(b"")
    with pytest.raises(PostnetError, match="the file is empty"):
        stream[0]


def test_a_model_learns_a_mark_from_crops(crops, tmp_path, trained, postnet, record_of, caplog):
    seen = crops("seen", ["3층 #"] * 4 + ["3층"], ["3층 관"] * 4 + ["3층 ☎"])
    unseen = crops("unseen", ["3층 #"], ["3층 관"])
    quick = "networks=[first]", "data.epoch_batches=30", "data.batch_size=2", "trainer.max_epochs=1"
    data = f"crops=['{seen}']", f"validation_crops=['{unseen}']", "crop_share=1", "workers=0"
    settings = (
        *quick,
        *(f"data.{one}" for one in data),
        "data.validation_batches=1",
        "trainer.enable_progress_bar=false",
    )
    model = trained(tmp_path / "run", "experiment=crops", *settings, "optimization.warmup_steps=2")
    assert "1 of 5 crops" in caplog.text and "☎" in caplog.text
    assert record_of(model)["crops_cer"] == 0

    def cer(*model):
        return json.loads(postnet("eval", f"folder={unseen}", f"output={tmp_path}/eval", *model)[1])["cer"]

    assert cer() > 0 == cer(f"model={model}")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["data.mail=['{}']"], "holds crops, not mail"),
        (["data.crops='{}'"], "data.crops is a list"),
        (["data.crops=['{}/none']"], "no list of crops"),
        (["data.crops=['{}']", "data.held_out=1"], "lower data.held_out"),
        (["data.crops=['{}']", "networks=[detector]", "start_from=bundled"], "only the line recognisers"),
    ],
)
def test_crops_that_would_not_be_learnt_are_refused(crops, tmp_path, trained, settings, message):
    folder = crops("set", TEXTS[:1], TEXTS[:1])
    with pytest.raises(PostnetError, match=message):
        trained(tmp_path / "run", "experiment=smoke", *(one.format(folder) for one in settings))
