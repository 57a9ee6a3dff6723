"""A subscription as a multipart HTTP response, in the protocol of Apollo's clients."""

from gateway.endpoint.sse import UNBUFFERED, EventStream

MEDIA_TYPE = b'multipart/mixed; boundary="graphql"; subscriptionSpec="1.0"'
# A client takes a part when it sees the boundary after it, so each is sent with that boundary.
BOUNDARY = b"\r\n--graphql"
PART = b"\r\ncontent-type: application/json; charset=utf-8\r\n\r\n%b" + BOUNDARY


class MultipartStream(EventStream):
    """An error that ends the stream goes in a payload too, where every client looks for codes."""

    headers = ((b"content-type", MEDIA_TYPE), UNBUFFERED)
    opening = BOUNDARY
    event = PART % b'{"payload":%b}'
    heartbeat = PART % b"{}"
    complete = b"--\r\n"
