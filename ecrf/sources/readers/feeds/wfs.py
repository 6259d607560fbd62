"""Reading a Web Feature Service of version 2.0 (OGC 09-025r2), as GML.

Pages are asked for by STARTINDEX until one is empty. Nothing else can be trusted to end a layer:
MapServer's counts are "unknown" or stop at its limit, and its `next` link is written with its
configured address, which need not be the one that we were given.
"""

from contextlib import suppress
from typing import NamedTuple

from lxml import etree

from ecrf.lost.parsing import Element
from ecrf.model.problems import InputError
from ecrf.sources.readers.feeds import gml
from ecrf.sources.readers.feeds.choosing import Offered, choose_layers, reading_layer
from ecrf.sources.readers.feeds.connection import (
    FEW_TRIES,
    Answer,
    Connection,
    RequestFailed,
    RequestRefused,
    with_query,
)
from ecrf.sources.readers.feeds.consistent import (
    Announce,
    Download,
    ReadSpoilt,
    count_notice,
    filter_notice,
    notice,
)
from ecrf.sources.readers.feeds.download import DownloadedLayer
from ecrf.sources.readers.feeds.paging import PAGE_SIZE, PagedLayer, RepeatedPage, without_prefix
from ecrf.sources.settings import WfsSource

_VERSION = "2.0.0"
_XML = "application/gml+xml, application/xml, text/xml, */*;q=0.1"
# What a pasted request may have. Any other parameter, such as MapServer's `map`, is passed on.
_FILTERS = (
    *("bbox", "filter", "featureid", "resourceid", "storedquery_id"),
    *("cql_filter", "exp_filter"),  # GeoServer's and QGIS Server's
)
_REQUEST_PARAMETERS = (
    *("service", "request", "version", "acceptversions", "acceptformats", "sections"),
    *("typename", "typenames", "count", "maxfeatures", "startindex", "resulttype"),
    *("outputformat", "srsname", "propertyname", "sortby"),
)
# These blame the server or its database. The other codes blame the request.
_PASSING_EXCEPTIONS = ("NoApplicableCode", "OperationProcessingFailed")
# GeoServer's words when it is asked for a page, in no stated order, of a table with no primary key.
_NO_PRIMARY_KEY = "Cannot do natural order"


class _FeatureType(NamedTuple):
    qualified_name: str
    name: str
    crs_name: str
    extent: gml.Extent | None


def _parse_xml(body: bytes) -> Element:
    """Raises RequestFailed. A boundary's coordinates can be longer than lxml's limit on text."""
    parser = etree.XMLParser(
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
        collect_ids=False,
        huge_tree=True,
    )
    if body.lstrip()[:14].lower().startswith((b"<!doctype html", b"<html", b"{")):
        raise RequestFailed("it sent a web page or JSON, not XML; check the url", FEW_TRIES)
    try:
        root = etree.fromstring(body.lstrip(), parser)
    except etree.XMLSyntaxError as error:
        raise RequestFailed(f"its answer is cut short, or is not XML: {error.msg}") from None
    if root.getroottree().docinfo.internalDTD is not None:
        raise RequestFailed("its answer has a DTD, which is not read", tries=1)
    return root


def _exception_text(root: Element) -> str:
    exceptions = root.iter("{*}ExceptionText", "{*}ServiceException")
    return " ".join(each.text or "" for each in exceptions)


def _explain(body: bytes) -> str:
    try:
        return _exception_text(_parse_xml(body))
    except RequestFailed:
        return ""


def _parse_answer(answer: Answer) -> Element:
    """An exception can come with HTTP 200, even after some features (section 11.3.3.2)."""
    root = _parse_xml(answer.body)
    reports = root.iter("{*}ExceptionReport", "{*}ServiceExceptionReport", "{*}truncatedResponse")
    if (report := next(reports, None)) is None:
        return root
    codes = [each.get("exceptionCode") for each in report.iter("{*}Exception")]
    reason = _exception_text(report) or "it reports an exception"
    may_pass = not codes or any(code in _PASSING_EXCEPTIONS for code in codes)
    if may_pass and _NO_PRIMARY_KEY not in reason:
        raise RequestFailed(reason)
    raise RequestFailed(reason, tries=1)


def _read_feature_type(element: Element) -> _FeatureType:
    corners = (
        element.findtext(f"{{*}}WGS84BoundingBox/{{*}}{c}Corner") for c in ("Lower", "Upper")
    )
    numbers = " ".join(filter(None, corners)).split()
    name = (element.findtext("{*}Name") or "").strip()
    return _FeatureType(
        qualified_name=name,
        name=without_prefix(name),
        crs_name=(element.findtext("{*}DefaultCRS") or "").strip(),
        extent=gml.Extent(*map(float, numbers)) if len(numbers) == 4 else None,
    )


class WfsFeed:
    """A client of one service."""

    def __init__(self, source: WfsSource, announce: Announce) -> None:
        self.connection = Connection(source, _explain)
        self._source_name = source.name
        self._announce = announce
        self._parameters = self.connection.own_parameters(_FILTERS + _REQUEST_PARAMETERS)
        self._findings = filter_notice(source.name, self.connection.parameters_among(_FILTERS))
        # Without these a view has its default parameters, which may select other features.
        if self.connection.parameters_among(("viewparams",)):
            message = "the viewparams in the url are passed on, and may leave out features"
            self._findings.append(notice(source.name, message))
        type_names = self.connection.parameters_among(("typename", "typenames")).values()
        self._wanted = source.layers or list(filter(None, ",".join(type_names).split(",")))
        self._types: list[_FeatureType] = []
        self._server_limit: str | None = None
        self._page_sizes: dict[str, int] = {}

    def describe(self) -> None:
        root = self._request("GetCapabilities", ACCEPTVERSIONS=_VERSION)
        if gml.local_name(root) != "WFS_Capabilities":
            raise self.connection.error("the answer is not a WFS's capabilities; check the url")
        if not root.get("version", "").startswith("2."):
            raise self.connection.error(
                f"the service speaks WFS {root.get('version')}, which cannot show that a layer was"
                " read whole; turn on WFS 2.0"
            )
        limit = root.findtext(".//{*}Constraint[@name='CountDefault']/{*}DefaultValue")
        self._server_limit = limit and limit.strip()
        types = map(_read_feature_type, root.iterfind("{*}FeatureTypeList/{*}FeatureType"))
        by_name = {each.qualified_name: each for each in types}
        offered = [Offered(name, by_name[name].name) for name in sorted(by_name)]
        chosen = choose_layers(self.connection, offered, self._wanted)
        self._types = [by_name[each.id] for each in chosen]
        if not chosen:
            raise self.connection.error("the service has no feature types")

    def download(self) -> Download:
        layers = [self._download_layer(feature_type) for feature_type in self._types]
        return Download(layers, self._findings + count_notice(self._source_name, layers))

    def _download_layer(self, feature_type: _FeatureType) -> DownloadedLayer:
        with reading_layer(self.connection, feature_type.name, is_named=bool(self._wanted)):
            fields = self._declared_fields(feature_type)
            try:
                # Even the first page has a STARTINDEX, as GeoServer sorts only those that do.
                return self._read_pages(feature_type, fields)
            except InputError as error:
                if _NO_PRIMARY_KEY not in str(error):
                    raise
                if whole := self._read_one_page(feature_type, fields):
                    return whole
                if not fields:
                    raise
            # No one field is known to be unique, so the order is that of them all.
            return self._read_pages(feature_type, fields, SORTBY=",".join(fields))

    def _read_one_page(
        self, feature_type: _FeatureType, fields: list[str]
    ) -> DownloadedLayer | None:
        """Return None unless the server's count shows that one page holds the whole layer."""
        name = feature_type.qualified_name
        layer = PagedLayer(name, fields)
        reader = gml.GeometryReader(feature_type.crs_name, feature_type.extent)
        page = self._request("GetFeature", TYPENAMES=name, COUNT=str(PAGE_SIZE))
        self._add_page(layer, page, reader)
        is_whole = self._is_said_to_be_whole(layer, page) and layer.count < PAGE_SIZE
        return layer.finish(reader.crs) if is_whole else None

    def _read_pages(
        self, feature_type: _FeatureType, fields: list[str], **parameters: str
    ) -> DownloadedLayer:
        name = feature_type.qualified_name
        layer = PagedLayer(name, fields)
        reader = gml.GeometryReader(feature_type.crs_name, feature_type.extent)
        parameters |= {"TYPENAMES": name, "COUNT": str(self._page_sizes.get(name, PAGE_SIZE))}
        is_said_to_be_whole = False
        while True:
            self._announce(f"downloading {layer.name}: {layer.count:,} features")
            try:
                page = self._request("GetFeature", **parameters, STARTINDEX=str(layer.count))
                if not self._add_page(layer, page, reader):
                    break
            except (RepeatedPage, RequestRefused):
                # A server without paging ignores STARTINDEX, and some refuse one past the end.
                if not is_said_to_be_whole:
                    raise
                break
            is_said_to_be_whole = self._is_said_to_be_whole(layer, page)
        if layer.page_count > 1:
            self._page_sizes[name] = layer.other_page_size
        if not layer.is_counted:
            # Some servers count only when asked to. One that cannot gets a notice.
            with suppress(InputError):
                hits = self._request("GetFeature", TYPENAMES=name, RESULTTYPE="hits")
                layer.note_stated_count(hits.get("numberMatched"))
        return layer.finish(reader.crs)

    def _is_said_to_be_whole(self, layer: PagedLayer, last_page: Element) -> bool:
        return (
            not last_page.get("next")
            and layer.count == layer.stated_count
            and str(layer.count) != self._server_limit
        )

    def _declared_fields(self, feature_type: _FeatureType) -> list[str]:
        """GeoServer leaves out empty values, so the features alone may not show every field."""
        name = feature_type.qualified_name
        try:
            # The standard itself spells this parameter in both ways.
            schema = self._request("DescribeFeatureType", TYPENAME=name, TYPENAMES=name)
        except RequestRefused:
            return []
        return gml.declared_fields(schema, feature_type.name)

    def _add_page(self, layer: PagedLayer, page: Element, reader: gml.GeometryReader) -> bool:
        """Return whether the page has any features."""
        if gml.local_name(page) != "FeatureCollection" or "/wfs/2." not in page.tag:
            raise self.connection.error(f"layer {layer.name}: the answer is not WFS 2.0 features")
        members = page.findall("{*}member")
        returned = page.get("numberReturned", "")
        if not all(map(len, members)) or (returned.isdecimal() and int(returned) > len(members)):
            raise ReadSpoilt(f"a page of layer {layer.name} lacks some of its features")
        layer.note_stated_count(page.get("numberMatched"))
        if not members:
            return False
        try:
            features = [gml.read_feature(member[0]) for member in members]
            geometry = reader.read([feature.geometry for feature in features])
        except ValueError as error:
            raise self.connection.error(
                f"layer {layer.name}, in the page after {layer.count:,} features: {error}"
            ) from None
        layer.add([each.id for each in features], [each.fields for each in features], geometry)
        return True

    def _request(self, operation: str, **parameters: str) -> Element:
        common = {"SERVICE": "WFS", "VERSION": _VERSION, "REQUEST": operation}
        url = with_query(self.connection.url, self._parameters | common | parameters)
        return self.connection.get(url, _XML, _parse_answer)
