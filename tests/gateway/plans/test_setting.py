import pytest

from tests.plant import plant_of, serial


@pytest.mark.parametrize("server", [{}, {"compile_queries": False}])
async def test_plans_are_on_unless_the_setting_turns_them_off(run, gateway, monkeypatch, server):
    rig = await gateway({"plant": await run(plant_of())}, server=server)
    files, builtin_compile = set(), compile

    def recording(source, filename, *arguments, **options):
        files.add(filename)
        return builtin_compile(source, filename, *arguments, **options)

    monkeypatch.setattr("builtins.compile", recording)
    listed = await rig.one("{ sensorNodes { nodes { vendorNumber } } }")

    assert listed == {"nodes": [{"vendorNumber": serial(0)}]}
    assert ("<plan>" in files) is server.get("compile_queries", True)
