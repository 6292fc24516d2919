from chordv_fast._linalg import fourier


def test_fast_length_below():
    for n in [1, 2, 13, 127, 1021, 49_152, 100_003]:
        length = fourier.fast_length_below(n)
        assert 0.9 * n <= length <= n
        assert 2310**20 % length == 0
