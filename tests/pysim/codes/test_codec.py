import itertools

import numpy as np
import pytest

import pysim
from pysim.codes.families.spaced import count_spaced
from pysim.receivers.threshold.receiver import ThresholdReceiver
from pysim.support.bits import from_bits, ones, to_bits
from tests.support import family, need, random_code


def test_isi_mitigating_is_the_papers_table():
    code = pysim.load_code("isi_mitigating")
    assert pysim.encode(code, range(4)).tolist() == [0b0000, 0b0100, 0b1000, 0b1010]
    assert pysim.decode(code, range(16)).tolist() == [
        0,
        0,
        1,
        1,
        1,
        1,
        1,
        1,
        2,
        2,
        3,
        3,
        2,
        2,
        3,
        3,
    ]


def test_isi_free_begins_each_word_as_the_last_ended():
    code = pysim.load_code("isi_free")
    words = pysim.encode(code, [0, 1, 0, 1, 2, 2, 3, 3])
    assert [f"{w:04b}" for w in words] == [
        "0000",
        "0001",
        "1111",
        "1000",
        "0011",
        "1100",
        "0111",
        "1110",
    ]
    assert pysim.decode(code, range(16)).tolist() == [w.bit_count() % 4 for w in range(16)]


@pytest.mark.parametrize(
    ("name", "payload", "coded"),
    [
        ("isi_mitigating", "1b", "048a"),
        ("repetition3", "b0", "e3f000"),
        ("hamming74", "bd", "b5b0"),
        ("golay23", "80", "800ae2"),
    ],
)
def test_the_wire_format_is_msb_first_and_zero_padded(name, payload, coded):
    code = pysim.load_code(name)
    assert pysim.encode_bytes(code, bytes.fromhex(payload)).hex() == coded
    assert pysim.decode_bytes(code, bytes.fromhex(coded), 1).hex() == payload
    with pytest.raises(pysim.InputError):
        pysim.decode_bytes(code, bytes.fromhex(coded)[:-1], 1)


def test_open_words_go_to_the_nearest_codeword_and_ties_to_the_lowest_message():
    code = random_code(1, 7, 3, states=2)
    for word in range(128):
        nearest = min(((word ^ w).bit_count(), message) for message, w in code.codebook)
        assert pysim.decode(code, word)[0] == nearest[1]


@pytest.mark.parametrize("name", ["hamming74", "golay23"])
def test_linear_codes_agree_with_komm(name):
    need("komm")
    import komm

    code = pysim.load_code(name)
    theirs = komm.HammingCode(3)
    messages = np.arange(1 << code.k)
    if (
        name == "golay23"
    ):  # komm orders its slots otherwise, so the weights show it is the same code
        theirs = komm.BlockCode(generator_matrix=to_bits(code.decoder.rows, 23))
        golay = komm.GolayCode().codeword_weight_distribution()
        assert np.bincount(ones(code.word_table[0])).tolist() == list(golay)
    assert (from_bits(theirs.encode(to_bits(messages, code.k)), code.n) == code.words[0]).all()
    words = np.random.default_rng(0).integers(1 << code.n, size=2000)
    decoded = komm.SyndromeTableDecoder(theirs).decode(to_bits(words, code.n))
    assert (from_bits(decoded, code.k) == pysim.decode(code, words)).all()


def test_golay_corrects_any_three_slots_parity_included():
    code = pysim.load_code("golay23")
    errors = np.array(
        [a | b | c for a, b, c in itertools.combinations_with_replacement(1 << np.arange(23), 3)]
    )
    assert (pysim.decode(code, code.words[0][0xB5D] ^ errors) == 0xB5D).all()


def test_a_generator_need_not_be_systematic():
    code = family("linear", generator=["11101000", "01110100", "10110001"])
    for word in range(256):
        nearest = min(((word ^ w).bit_count(), word ^ w, m) for m, w in code.codebook)
        assert pysim.decode(code, word)[0] == nearest[2]


def test_the_family_at_4_2_1_is_the_papers_code():
    ours, paper = family("isi_mitigating", level=1, n=4, k=2), pysim.load_code("isi_mitigating")
    assert ours.words == paper.words
    assert (ours.decode_table == paper.decode_table).all()


@pytest.mark.parametrize(
    ("level", "n", "k"), [(1, 2, 1), (1, 7, 4), (2, 9, 3), (3, 22, 8), (2, 40, 12)]
)
def test_isi_mitigating_words_are_spaced_and_survive_smearing(level, n, k):
    code = family("isi_mitigating", level=level, n=n, k=k)
    words = code.word_table[0]
    assert len(set(words)) == 1 << k
    smeared = words.copy()
    for lag in range(1, level + 1):
        assert not (words & (words >> lag | 1 << lag - 1)).any()
        smeared |= words >> lag
        assert (pysim.decode(code, smeared) == np.arange(1 << k)).all()


@pytest.mark.parametrize(
    ("order", "n", "valid", "weight", "molecules"),
    [(1, 24, 75_024, 405_251, 259), (2, 31, 85_625, 353_228, 297), (3, 37, 82_628, 329_724, 318)],
)
def test_rlim_has_its_authors_counts(order, n, valid, weight, molecules):
    code = family("rlim", order=order, n=n, k=16)
    assert count_spaced(n - order, order) - 1 == valid
    assert ones(code.word_table).sum() == weight
    assert pysim.load_channel("rlim").fair_for(code).molecules == molecules


@pytest.mark.parametrize(
    ("order", "n", "threshold", "ber"), [(1, 24, 34, 0.062), (2, 31, 28, 0.035), (3, 37, 24, 0.029)]
)
def test_rlim_has_its_authors_error_rate(order, n, threshold, ber):
    code = family("rlim", order=order, n=n, k=16)
    # Their program keeps 200 taps at the shortened slot.
    channel = pysim.load_channel(pysim.load_channel("rlim").fair_for(code), memory=199)
    [row] = pysim.error_rates(code, channel, threshold=threshold, max_bits=400_000)
    assert row["ber"] == pytest.approx(ber, rel=0.14)  # twice their sampling error


def test_rlim_follows_its_definition_word_by_word():
    code = family("rlim", order=2, n=12, k=5)
    valid = [w for w in range(1, 1 << 10) if not w & (w >> 1 | w >> 2)]
    book = sorted(sorted(valid, key=lambda w: (w.bit_count(), w))[:32])
    assert list(code.words[0]) == book
    for word in range(1 << 12):
        text = "00" + f"{word:012b}"[2:] + "00"
        for slot in range(12):
            if text[slot] == "1":
                text = text[: slot + 1] + "00" + text[slot + 3 :]
        kept = int(text[:12], 2)
        while kept and kept not in book:
            kept &= kept - 1
        assert code.decode_table[word] == (book.index(kept) if kept else 0)
    silent = np.array([90, 0, 1, 7, 2, 7, 0, 0, 0, 0, 0, 0])
    assert ThresholdReceiver(50).listen(code)(silent) == book.index(1 << 8)


def test_repetition_votes():
    assert pysim.decode(family("repetition", n=5), [0b00011, 0b10101]).tolist() == [0, 1]


def test_ppm_has_one_release_in_the_slot_that_the_message_numbers():
    code = family("ppm", n=8)
    assert (code.k, code.words[0]) == (3, tuple(128 >> message for message in range(8)))
    assert pysim.decode(code, ["00000000", "00100110"]).tolist() == [0, 2]
