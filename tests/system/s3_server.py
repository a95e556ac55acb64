"""moto's S3 on loopback. It checks no signed URL itself, so botocore signs each request again."""

import threading
from collections.abc import Callable, Iterable
from typing import Any
from urllib.parse import parse_qsl

import boto3
from botocore.auth import S3SigV4QueryAuth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug import Request, Response
from werkzeug.serving import make_server

KEY, SECRET, REGION = "shop", "hush/hush+hush", "eu-west-1"


def is_signed(request: Request) -> bool:
    query = dict(parse_qsl(request.query_string.decode()))
    signature = query.pop("X-Amz-Signature", None)
    headers = {name: request.headers[name] for name in query["X-Amz-SignedHeaders"].split(";")}
    again = AWSRequest(request.method, request.base_url, headers, params=query)
    again.context["timestamp"] = query["X-Amz-Date"]
    signer = S3SigV4QueryAuth(Credentials(KEY, SECRET), "s3", REGION)
    return signature == signer.signature(signer.string_to_sign(again, signer.canonical_request(again)), again)


class S3:
    """Has the bucket `shop`. It answers the next `failures` requests with 503, and none while `awake` is clear."""

    def __init__(self) -> None:
        self.failures, self.waiting, self.awake = 0, False, threading.Event()
        self.awake.set()
        self.moto = DomainDispatcherApplication(create_backend_app)
        # The tests look into the bucket through a port of their own.
        self.servers = [make_server("127.0.0.1", 0, app, threaded=True) for app in (self.guarded, self.moto)]
        for server in self.servers:
            threading.Thread(target=server.serve_forever, daemon=True).start()
        self.endpoint, direct = (f"http://127.0.0.1:{server.port}" for server in self.servers)
        self.client = boto3.client("s3", REGION, endpoint_url=direct, aws_access_key_id=KEY, aws_secret_access_key=SECRET)
        self.client.create_bucket(Bucket="shop", CreateBucketConfiguration={"LocationConstraint": REGION})

    def guarded(self, environ: dict[str, Any], start: Callable[..., Any]) -> Iterable[bytes]:
        self.waiting = not self.awake.is_set()
        self.awake.wait(60)
        self.waiting = False
        request = Request(environ)
        if self.failures:
            self.failures -= 1
            status, code = 503, "SlowDown"
        elif not is_signed(request):
            status, code = 403, "SignatureDoesNotMatch"
        else:
            # moto tells the service from this header, and hides private objects without it.
            environ["HTTP_AUTHORIZATION"] = f"AWS4-HMAC-SHA256 Credential={request.args['X-Amz-Credential']}, Signature=0"
            return self.moto(environ, start)
        request.get_data()
        return Response(f"<Error><Code>{code}</Code></Error>", status)(environ, start)

    def url(self, prefix: str, login: str = f"{KEY}:{SECRET}@") -> str:
        return f"s3://{login}shop/{prefix}?region={REGION}&endpoint={self.endpoint}"

    def keys(self, prefix: str) -> list[str]:
        return [item["Key"] for item in self.client.list_objects_v2(Bucket="shop", Prefix=f"{prefix}/").get("Contents", [])]

    def stop(self) -> None:
        self.awake.set()
        for server in self.servers:
            server.shutdown()
