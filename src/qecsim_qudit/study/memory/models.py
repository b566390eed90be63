"""Error models in the store. Jobs read these and not the user's files, which may change while a study runs."""

from dataclasses import astuple, fields

import numpy as np

from qecsim_qudit.circuit.channels import Channel
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.study.store import Store


def write_model(store: Store, name: str, model: ErrorModel) -> None:
    values = {field.name: getattr(model, field.name) for field in fields(model)}
    arrays = {key: values.pop(key) for key in list(values) if isinstance(values[key], np.ndarray)}
    store.write(name, values | {"channels": [astuple(channel) for channel in model.channels]}, arrays)


def read_model(store: Store, name: str) -> ErrorModel:
    record = store.require(name)
    record["channels"] = tuple(
        Channel(kind, arity, prob, tuple((tuple(fault), weight) for fault, weight in terms))
        for kind, arity, prob, terms in record["channels"]
    )
    return ErrorModel(**record)
