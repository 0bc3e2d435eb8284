from cotside_hil.benchmarks.files import info_under_cap, oversized_files


def test_a_file_beyond_each_limit_is_refused_under_a_memory_cap(tmp_path):
    for path in oversized_files(tmp_path):
        result = info_under_cap(path)
        assert (result.returncode, result.stderr.count("\n")) == (2, 1), result.stderr
        assert str(path) in result.stderr
        assert "the limit is" in result.stderr or "characters long" in result.stderr
        path.unlink()
