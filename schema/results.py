"""The union of the vendors' result types."""

from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated

import strawberry

from resolvers.vendors import Vendor

if TYPE_CHECKING:
    OperationResult = object
else:
    OperationResult = Annotated[
        reduce(or_, (result for vendor in Vendor for result in vendor.module_in("schema").RESULTS)),
        strawberry.union(
            "OperationResult", description="What a vendor reported about an operation."
        ),
    ]
