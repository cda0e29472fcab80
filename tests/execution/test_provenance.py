import os

from srbench.execution import provenance


def test_an_apple_processor_is_known_by_its_model(tmp_path, monkeypatch):
    (sysctl := tmp_path / "sysctl").write_text("#!/bin/sh\necho Apple M3 Max\n")
    sysctl.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    monkeypatch.setattr("platform.system", lambda: "Darwin")
    assert provenance.cpu() == "Apple M3 Max"
