"""The venue's side of its checkpoint worker."""

from crossbook.venue.server.checkpointing.supervisor import CheckpointSupervisor


def test_stopping_a_worker_removes_the_file_that_it_was_writing(tmp_path):
    supervisor = CheckpointSupervisor()
    supervisor.tick(tmp_path / "2026-01-05.journal", end=2, least_bytes=1)
    (tmp_path / f"2026-01-05.checkpoint.{supervisor._worker.pid}.tmp").write_bytes(b"half")
    (tmp_path / "2026-01-05.checkpoint").write_bytes(b"the last whole one")
    supervisor.close()
    assert [each.name for each in tmp_path.iterdir()] == ["2026-01-05.checkpoint"]
