"""decode_checked: its model against a plain search, and its C against the model."""

import json

import numpy as np
import pytest

import pysim
from codegen import Options, generate, verify
from pysim.codes.ambiguity import syndrome_status, word_status
from tests.support import EXAMPLES, family, need_target, random_code

HAMMING84 = 'family = "linear"\ngenerator = ["10000111", "01001011", "00101101", "00011110"]\n'


def searched(code, word):
    distances = [((word ^ codeword).bit_count(), message) for message, codeword in code.codebook]
    least = min(distances)[0]
    is_tied = len({message for distance, message in distances if distance == least}) > 1
    return -1 if is_tied else min(least, 1)


def random_linear(seed, n, k):
    parities = np.random.default_rng(seed).integers(1 << n - k, size=k)
    return family("linear", generator=[f"{p << k | 1 << i:0{n}b}" for i, p in enumerate(parities)])


@pytest.mark.parametrize(
    "code",
    [
        *map(pysim.load_code, ["isi_free", "isi_mitigating", "uncoded", "hamming74"]),
        *(random_code(seed, 9, 3, states=seed, rules=4) for seed in range(3)),
        *(random_linear(seed, n, 5) for seed, n in enumerate((8, 12, 17, 19))),
        family("rlim", order=1, n=20, k=4),
    ],
    ids=lambda code: f"{code.name}_{code.n}",
)
def test_the_status_is_that_of_a_search_over_the_codewords(code):
    words = np.append(np.random.default_rng(0).integers(1 << code.n, size=500), code.words[0])
    wanted = [searched(code, word) for word in words.tolist()]
    assert word_status(code, words).tolist() == wanted
    if dict(code.family).get("family") == "linear":
        assert syndrome_status(code.decoder)[code.decoder.split(words)[1]].tolist() == wanted


@pytest.mark.slow
@pytest.mark.parametrize("target", ["host", "attiny85"])
def test_an_8_4_code_flags_every_double_error(molcodec, here, target):
    need_target(target)
    (here / "h84.toml").write_text(HAMMING84)
    code = pysim.load_code("h84.toml")
    errors = np.arange(256)
    statuses = word_status(code, errors ^ code.words[0][9])
    assert [set(statuses[np.bitwise_count(errors) == w]) for w in range(3)] == [{0}, {1}, {-1}]
    forms = "encode=array,decode=array,encode_bytes=bitwise,decode_bytes=bitwise"
    line = f"build h84.toml --checked --target {target} --forms {forms} --json"
    [row] = (r for r in json.loads(molcodec(line).out) if r["function"] == "decode_checked")
    assert (row["ok"], row["constant_time"], row["flash_bytes"] > 0) == (True, True, True)
    assert "every received word, checked (256)" in row["exhaustive"]


def test_verify_finds_the_function_in_a_header_and_holds_it_to_the_model(here):
    _, source = generate("isi_mitigating", here, Options(checked=True))
    source.write_text(source.read_text().replace("& 3u) - 1;", "& 3u) != 1;"))
    assert "decode_checked" in verify("isi_mitigating", source=here)[0].failure


def test_a_code_too_large_to_search_is_refused(molcodec):
    status, _, err = molcodec("generate --checked", EXAMPLES / "rlim3.toml")
    assert (status, "65,536 codewords" in " ".join(err.split())) == (2, True)
