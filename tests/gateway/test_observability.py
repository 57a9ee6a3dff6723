from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest
from prometheus_client.parser import text_string_to_metric_families

from tests.harness import eventually, source
from tests.plant import UPDATE, key, plant_of, sensor_ids
from tests.stub import Stub


async def scrape(client):
    async with client.session.get(f"{client.url}/metrics", headers=client.headers) as reply:
        return reply.status, await reply.text()


def total(text, name, **labels):
    samples = (
        sample for family in text_string_to_metric_families(text) for sample in family.samples
    )
    return sum(
        sample.value
        for sample in samples
        if sample.name == name and labels.items() <= sample.labels.items()
    )


async def test_metrics_count_calls_reads_operations_subscribers_and_lag(run, gateway):
    plant = await run(plant_of(2))
    rig = await gateway({"plant": plant})
    await rig.reaches(await rig.start(UPDATE, ids=await sensor_ids(rig)), "SUCCEEDED")
    await sensor_ids(rig)

    async with rig.subscribe("subscription { alerts { cursor } }"):
        _, text = await scrape(rig)

    assert (
        total(
            text, "intertie_vendor_call_seconds_count", source="plant", method="POST", outcome="OK"
        )
        == 2
    )
    assert (
        total(text, "intertie_operations", status="SUCCEEDED")
        == total(text, "intertie_operations")
        == 2
    )
    assert total(text, "intertie_subscribers") == total(text, "intertie_source_reachable") == 1
    assert total(text, "intertie_cache_reads_total", result="hit") > 0
    assert total(text, "intertie_event_loop_lag_seconds_count") > 0
    assert plant.password not in text


async def test_metrics_need_a_key_that_reads_every_source(run, gateway):
    keys = [key("all", "read"), key("one", "read", sources=["plant"]), key("payer", "pay")]
    rig = await gateway({"plant": await run(plant_of())}, api_keys=keys)

    clients = [rig, *(rig.using(one["key"]) for one in keys)]

    assert [(await scrape(client))[0] for client in clients] == [401, 200, 403, 403]


async def test_a_trace_leads_from_the_query_to_its_vendor_call(run, gateway, monkeypatch):
    monkeypatch.setenv("OTEL_BSP_SCHEDULE_DELAY", "50")
    plant, collector = await run(plant_of()), await run(Stub({"/v1/traces": b""}))
    rig = await gateway(
        {"plant": source(plant, cache_seconds=0)}, server={"otlp_endpoint": collector.url}
    )

    def spans():
        exports = (
            ExportTraceServiceRequest.FromString(request.body) for request in collector.requests
        )
        return [
            span
            for export in exports
            for resource in export.resource_spans
            for scope in resource.scope_spans
            for span in scope.spans
        ]

    async def calls_under_queries():
        await sensor_ids(rig)
        queries = {span.span_id for span in spans() if span.name == "query"}
        return {span.name for span in spans() if span.parent_span_id in queries}

    assert await eventually(calls_under_queries) == {"GET plant"}
    assert not any(plant.password.encode() in request.body for request in collector.requests)
