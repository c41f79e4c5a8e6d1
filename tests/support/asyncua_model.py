"""Builds, on an asyncua server, a model with a value of every type in every rank."""

import uuid

from asyncua.common.structures104 import new_enum, new_struct, new_struct_field

TIME = datetime.datetime(2026, 3, 4, 5, 6, 7, 250000, datetime.UTC)


async def add_every_type(server):
    ns = await server.register_namespace("urn:peer")
    folder = await server.nodes.objects.add_folder(f"ns={ns};s=Values", f"{ns}:Values")
    kinds = ua.VariantType
    mode = await new_enum(server, ns, "Mode", ["Off", "Slow", "Fast"])
    point, _ = await new_struct(server, ns, "Point", [new_struct_field("X", kinds.Double), new_struct_field("Y", kinds.Double)])
    recipe, _ = await new_struct(server, ns, "Recipe", [
        new_struct_field("Name", kinds.String),
        new_struct_field("Mode", mode),
        new_struct_field("Due", kinds.DateTime),
        new_struct_field("Path", point, array=True),
        new_struct_field("Note", kinds.String, optional=True),
        new_struct_field("Limit", kinds.Int32, optional=True),
    ])
    choice, _ = await new_struct(
        server, ns, "Choice", [new_struct_field("Count", kinds.Int32), new_struct_field("Label", kinds.String)], is_union=True
    )
    await server.load_data_type_definitions()
    chosen = ua.Choice()
    chosen.Label = "red"
    samples = {
        "Boolean": True, "SByte": -5, "Byte": 200, "Int16": -300, "UInt16": 60000, "Int32": -70000, "UInt32": 4000000000,
        "Int64": -2**62, "UInt64": 2**63 + 1, "Float": 1.5, "Double": 1e-07, "String": "a <b> & °C", "DateTime": TIME,
        "Guid": uuid.UUID("72962b91-fa75-4ae6-8d28-b404dc7daf63"), "ByteString": b"\x00\xff",
        "XmlElement": ua.XmlElement("<a>1</a>"), "NodeId": ua.NodeId("Values", ns), "ExpandedNodeId": ua.ExpandedNodeId(85),
        "StatusCode": ua.StatusCode(ua.StatusCodes.BadOutOfRange), "QualifiedName": ua.QualifiedName("Pump", ns),
        "LocalizedText": ua.LocalizedText("Pumpe", "de"),
    }
    rows = [(name, value, kinds[name], None) for name, value in samples.items()] + [
        ("Infinity", float("-inf"), kinds.Double, None),
        ("NaN", float("nan"), kinds.Double, None),
        ("NaiveTime", TIME.replace(tzinfo=None), kinds.DateTime, None),
        ("Duration", 2.5, kinds.Double, ua.NodeId(ua.ObjectIds.Duration)),
        ("UtcTime", TIME, kinds.DateTime, ua.NodeId(ua.ObjectIds.UtcTime)),
        ("Mode", 2, kinds.Int32, mode.nodeid),
        ("Range", ua.Range(1.0, 2.0), kinds.ExtensionObject, ua.NodeId(ua.ObjectIds.Range)),
        ("Point", ua.Point(1.0, 2.0), kinds.ExtensionObject, point.nodeid),
        ("Recipe", ua.Recipe(Name="r", Mode=ua.Mode.Fast, Due=TIME, Path=[ua.Point(1.0, 2.0)], Limit=7), kinds.ExtensionObject, recipe.nodeid),
        ("Choice", chosen, kinds.ExtensionObject, choice.nodeid),
        ("DataValue", ua.DataValue(ua.Variant(5, kinds.Int32), SourceTimestamp=TIME), kinds.DataValue, None),
        ("DiagnosticInfo", ua.DiagnosticInfo(AdditionalInfo="why", InnerStatusCode=ua.StatusCode()), kinds.DiagnosticInfo, None),
    ]
    for name, value, kind, data_type in rows:
        for suffix, shaped, dimensions in [("", value, None), ("List", [value] * 2, [2]), ("Matrix", [[value] * 3] * 2, [2, 3])]:
            node = await folder.add_variable(f"ns={ns};s={name}{suffix}", f"{ns}:{name}{suffix}", ua.Variant(shaped, kind), datatype=data_type or ua.NodeId(kind.value))
            await node.set_writable()
            if dimensions:
                await node.write_value_rank(len(dimensions))
                await node.write_array_dimensions(dimensions)
    return ns
