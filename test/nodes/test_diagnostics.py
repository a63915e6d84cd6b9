"""The names on `/diagnostics`."""


def test_a_status_is_named_as_diagnostic_updater_would(bench):
    bench.start()
    bench.wait(lambda: bench.diagnostics)
    names = [each.name for each in bench.diagnostics[-1].status]
    assert names == ["apc_controller: loop", "apc_controller: a", "apc_controller: b"]
