"""A client for coverd, which keeps a geometric set cover or hitting set up to date.

    with coverd.local() as client:  # or coverd.Client(url, token=...)
        plan = client.create("clinics", shape="disk", space="lonlat", radius="40km", budget=10)
        plan.upload("ranges", sites)
        plan.upload("points", towns)
        plan.optimize(seconds=5)
        print(plan.solution())

It speaks only the HTTP API, so the same code runs against a local server and a remote one.
"""

from ._answers import Answer, Description, Picture, Summary, Upload
from ._batch import Batch
from ._client import Client
from ._errors import Error, Note
from ._instance import Instance
from ._local import local

__all__ = [
    "Answer",
    "Batch",
    "Client",
    "Description",
    "Error",
    "Instance",
    "Note",
    "Picture",
    "Summary",
    "Upload",
    "local",
]
