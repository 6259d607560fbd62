"""Writing the response to an ordinary call straight to bytes.

Most responses differ from earlier ones for the same agencies only in the expiry, the key of the
service boundary, the validation, the path and the location's id. So the rest is written once, by
the ordinary writer, and kept as a template. Filling one in skips building and serializing the
message objects; docs/performance.md gives the gain. A template decides nothing: it renders a
`Resolution`, and gives the same bytes as `Responder.build` followed by `ResponseWriter.write`.
"""

from functools import lru_cache

from ecrf.lost.write_messages import ResponseWriter, Template, validation_xml
from ecrf.responder.resolution import Resolution
from ecrf.responder.responder import Responder
from ecrf.responder.validator import needs_suggestions
from ecrf.snapshot.boundaries import Boundary

# This allows several spellings and match types for each agency of a large state.
MAX_TEMPLATES = 16_384


class ResponseTemplates:
    """The templates of one snapshot, each made when it is first needed."""

    def __init__(self, responder: Responder, writer: ResponseWriter) -> None:
        self._responder = responder
        self._writer = writer
        self._template = lru_cache(MAX_TEMPLATES)(self._make_template)

    def _make_template(
        self, boundaries: tuple[Boundary, ...], urn: str, match_type: str | None
    ) -> Template:
        return self._writer.template(self._responder.mappings(boundaries, urn, match_type))

    def render(self, resolution: Resolution) -> bytes | None:
        """Return the response, or None if it needs something that a template has no place for."""
        request, answer, terms = resolution.request, resolution.answer, resolution.terms
        if (
            terms is None
            or answer.decision is None  # Additional data differs from one building to the next.
            or resolution.warnings
            or resolution.expires <= resolution.now
            or request.boundary_by_value
            or request.as_of
        ):
            return None
        validation = ""
        if resolution.validation is not None:
            if needs_suggestions(request, resolution.validation):
                return None
            validation = validation_xml(self._responder.validation_report(resolution))
        boundary = resolution.service_boundary
        template = self._template(answer.boundaries, terms.urn, answer.match_type)
        return template.fill(
            resolution.expires, boundary.key if boundary else None, request, validation
        )
