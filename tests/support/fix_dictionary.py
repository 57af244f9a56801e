"""A QuickFIX dictionary of the part of FIX 4.4 that a NewOrderSingle of ours uses. QuickFIX's wheel ships none.

The tags, and the values that each choice allows, are read from QuickFIX's own classes and constants.
"""

from xml.etree.ElementTree import Element, ElementTree, SubElement

import quickfix

HEADER = {
    "BeginString": "STRING",
    "BodyLength": "LENGTH",
    "MsgType": "STRING",
    "SenderCompID": "STRING",
    "TargetCompID": "STRING",
    "MsgSeqNum": "SEQNUM",
    "SendingTime": "UTCTIMESTAMP",
}
TRAILER = {"CheckSum": "STRING"}
# The standard lets other fields stand in for Symbol and OrderQty, but brokers do not.
REQUIRED = {
    "ClOrdID": "STRING",
    "Symbol": "STRING",
    "Side": "CHAR",
    "TransactTime": "UTCTIMESTAMP",
    "OrderQty": "QTY",
    "OrdType": "CHAR",
}
OPTIONAL = {"Account": "STRING", "TimeInForce": "CHAR", "PositionEffect": "CHAR", "LocateReqd": "BOOLEAN"}


def new_order_dictionary(folder):
    root = Element("fix", type="FIX", major="4", minor="4")
    messages = SubElement(root, "messages")
    order = SubElement(messages, "message", name="NewOrderSingle", msgtype=quickfix.MsgType_NewOrderSingle)
    fields = SubElement(root, "fields")
    for parent, types, is_required in (
        (SubElement(root, "header"), HEADER, "Y"),
        (SubElement(root, "trailer"), TRAILER, "Y"),
        (order, REQUIRED, "Y"),
        (order, OPTIONAL, "N"),
    ):
        for name, kind in types.items():
            SubElement(parent, "field", name=name, required=is_required)
            field = SubElement(fields, "field", number=str(getattr(quickfix, name)().getField()), name=name, type=kind)
            if kind == "CHAR":
                for constant in filter(lambda constant, name=name: constant.startswith(f"{name}_"), dir(quickfix)):
                    SubElement(field, "value", enum=getattr(quickfix, constant), description=constant)
    ElementTree(root).write(folder / "FIX44.xml")
    return quickfix.DataDictionary(str(folder / "FIX44.xml"))
