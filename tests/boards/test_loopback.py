"""The Loopback sketch runs the self-test, the link's included, on an emulated Uno."""

import pytest

from codegen import generate


@pytest.mark.slow
@pytest.mark.parametrize(("crc", "verdict"), [("0x1021u", "passed"), ("0x1020u", "FAILED")])
def test_it_prints_the_self_tests_verdict(uno, tmp_path, crc, verdict):
    generate("hamming74", tmp_path, {"link": True, "self_test": True, "layout": "arduino"})
    link = tmp_path / "hamming74/src/hamming74_link.c"
    link.write_text(link.read_text().replace("0x1021u", crc))
    sketch = uno.build(tmp_path / "hamming74/examples/Loopback/Loopback.ino", tmp_path)
    text, result = uno.run(sketch, 0.8).lines
    assert (text.endswith("Hello"), result) == (True, f"self-test {verdict}")
