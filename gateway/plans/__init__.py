"""Execution plans: a validated GraphQL operation, compiled once to Python functions.

For every field of every object, the stock executor looks up a definition, builds an info and a
path, and asks what kind of type it has. A plan settles all that beforehand.

1. `shape` expands the operation into the places that its response can have, with one selection
   for each possible type. A plan has one shape for each combination of the variables that `@skip`
   and `@include` read. All its shapes share a budget, which bounds time and size.
2. `bindings` finds the fields whose Strawberry wrapper provably does no more than read an
   attribute or call a function. The others are resolved through their wrapper, with a full info.
3. `source` writes a selection as a function when it is first needed, with nested objects and
   lists inline. That code handles only the usual value: a `str` for a String, a list for a list,
   an object of a class seen before. Aliases and arguments reach it by reference, so no text from
   a client becomes source code.
4. `run` takes every other value, by the rules of the stock executor. An awaitable leaves a gap in
   the response. When the synchronous pass ends, all the gaps are awaited together, so that loads
   are batched, and each is filled as its value arrives. With no gap, there is no coroutine.
5. A list's item that has lists of its own, and no gap, is sealed as soon as it is built: the caller
   may encode it while it is in the processor's cache, and the next item reuses its memory.
6. `room` counts the values, a whole list at a time, and stops an answer that grows too large.
   `stock` does the same for the stock executor.
7. `keeper` holds the JSON of a list whose objects report their changes, from one run to the next.
   `keepable` says when that is safe.

The stock executor is left with an operation that overruns the budget, or that has a directive
other than `@skip` and `@include`, fragment variables, or an `async def` test of a type.

Data and errors are the stock executor's, with these differences:

- When awaitables race to null the same object, which of their errors are reported depends on
  timing, in both executors. So does the order of the errors.
- A failure cancels nothing. What has been started is awaited before the response, or before the
  next mutation, and its value is dropped. Cancelling an execution cancels the tasks that it made,
  but not a future that a resolver returned, since other requests may be waiting for it.
- Where an `is_type_of` is a `ChecksModel`, a value's type is remembered by its class, so
  `strawberry.cast` must not be used on it.
- A plain `def` that tests or resolves a type must not return an awaitable.

`resolvers.base.hints` declares what a schema can tell a plan, so that it skips work. Plans run no
schema extensions, and no middleware but a `Gate`.
"""

from gateway.plans.keeper import Keeper
from gateway.plans.plan import Plan, compile_plan
from gateway.plans.room import AnswerTooLarge, Room
from gateway.plans.shape import Gate
from gateway.plans.stock import BoundedExecutor

__all__ = ["AnswerTooLarge", "BoundedExecutor", "Gate", "Keeper", "Plan", "Room", "compile_plan"]
