"""Naming the promise that a component broke, and the promises that all components make."""

import contextlib
from collections.abc import Iterator
from typing import Any

import attrs
import joblib
import numpy as np

from rulecut._components import registry
from rulecut._support.errors import listing


class BrokenPromiseError(AssertionError):
    """A component did not do what its interface says."""


class _UnexpectedError(Exception):
    """What was seen, on its way to the promise that it contradicts."""


def expect(holds: Any, seen: str) -> None:
    """Break the enclosing promise unless `holds`."""
    if not holds:
        raise _UnexpectedError(seen)


def agree(found: Any, wanted: Any, tolerance: float = 1e-9) -> bool:
    """Whether two arrays have one shape and, but for rounding, the same numbers."""
    return np.shape(found) == np.shape(wanted) and np.allclose(
        found, wanted, rtol=tolerance, atol=tolerance, equal_nan=True
    )


def fingerprint(value: Any) -> str | None:
    """A digest of a value's contents, or None if it cannot be pickled."""
    try:
        return str(joblib.hash(value))
    except Exception:
        return None


@attrs.define
class Audit:
    """One component under test. `case` describes the input that it is being tried on."""

    title: str
    component: Any
    case: str = ""

    @contextlib.contextmanager
    def promise(self, text: str) -> Iterator[None]:
        """Report a failed `expect`, or any error, as a breach of this promise."""
        try:
            yield
        except BrokenPromiseError:
            raise
        except _UnexpectedError as seen:
            raise self._broken(text, str(seen)) from None
        except Exception as error:
            raise self._broken(text, f"it raised {type(error).__name__}: {error}") from error

    @contextlib.contextmanager
    def unchanged(self, what: str, *values: Any) -> Iterator[None]:
        """Check that the enclosed calls leave these values as they were."""
        before = fingerprint(values)
        yield
        with self.promise(f"it never changes {what}"):
            expect(fingerprint(values) == before, "the contents differ after the call")

    def _broken(self, text: str, seen: str) -> BrokenPromiseError:
        case = f"\nCase: {self.case}." if self.case else ""
        return BrokenPromiseError(
            f"{self.title} broke the promise that {text}.\nSeen: {seen.rstrip('.')}.{case}"
        )


@contextlib.contextmanager
def auditing(kind: str, choice: Any) -> Iterator[Audit]:
    """Check what is asked of every component, around the checks of its own kind."""
    component = registry.resolve(kind, choice)
    audit = Audit(f"The {kind} {registry.name_of(kind, component)!r}", component)
    with audit.promise("each option is kept as an attribute of the same name"):
        lacking = [name for name in component.option_names() if not hasattr(component, name)]
        expect(not lacking, f"it has no attribute {listing(lacking)}")
        type(component)(**component.get_params())
    # Not the class's own method: attrs' leaves out attributes that are no fields.
    before = fingerprint(object.__getstate__(component))
    yield audit
    audit.case = ""
    with audit.promise("it holds no state between calls"):
        expect(fingerprint(object.__getstate__(component)) == before, "its attributes have changed")
