"""A Django site with every kind of field. `shop.py URL fill` creates it, and `shop.py URL show` prints its rows."""

import datetime
import sys
import uuid
from decimal import Decimal
from urllib.parse import urlparse

import django
import pymysql
from django.conf import settings
from django.core.management import call_command
from django.db import connection, models

pymysql.install_as_MySQLdb()
url = urlparse(sys.argv[1])
settings.configure(
    DATABASES={
        "default": {
            "ENGINE": "django.db.backends." + {"sqlite": "sqlite3", "postgres": "postgresql", "mysql": "mysql"}[url.scheme],
            "NAME": url.path if url.scheme == "sqlite" else url.path[1:],
            "HOST": url.hostname,
            "PORT": url.port,
            "USER": url.username,
        }
    },
    INSTALLED_APPS=[f"django.contrib.{name}" for name in ("admin", "auth", "contenttypes", "sessions")],
    DEFAULT_AUTO_FIELD="django.db.models.BigAutoField",
    SECRET_KEY="only for this test",
    TIME_ZONE="UTC",
)
django.setup()


class Tag(models.Model):
    slug = models.SlugField(unique=True)

    class Meta:
        app_label = "shop"


class Item(models.Model):
    big = models.BigIntegerField(default=-(2**63))
    binary = models.BinaryField(default=b"\x00\xff")
    boolean = models.BooleanField(default=True)
    char = models.CharField(max_length=9, db_default="it's")
    date = models.DateField(default=datetime.date(1999, 12, 31))
    moment = models.DateTimeField(auto_now_add=True)
    decimal = models.DecimalField(max_digits=9, decimal_places=2, default=Decimal("1234.50"))
    duration = models.DurationField(default=datetime.timedelta(days=2))
    email = models.EmailField(default="ann@example.com")
    file = models.FileField(default="a.txt")
    path = models.FilePathField(default="b.txt")
    float = models.FloatField(default=0.1)
    address = models.GenericIPAddressField(default="192.0.2.1")
    integer = models.IntegerField(db_default=-7)
    twice = models.GeneratedField(expression=models.F("integer") * 2, output_field=models.IntegerField(), db_persist=True)
    json = models.JSONField(default=dict)
    positive = models.PositiveIntegerField(default=2**31 - 1)
    positive_big = models.PositiveBigIntegerField(default=2**63 - 1)
    positive_small = models.PositiveSmallIntegerField(default=1)
    small = models.SmallIntegerField(null=True)
    text = models.TextField(default="é")
    time = models.TimeField(default=datetime.time(1, 2, 3, 4))
    link = models.URLField(default="https://example.com")
    uuid = models.UUIDField(default=uuid.uuid4)
    owner = models.OneToOneField("auth.User", models.CASCADE)
    parent = models.ForeignKey("self", models.SET_NULL, null=True)
    tags = models.ManyToManyField(Tag)

    class Meta:
        app_label = "shop"


def fill() -> None:
    from django.contrib.admin.models import LogEntry
    from django.contrib.auth.models import User
    from django.contrib.sessions.backends.db import SessionStore

    call_command("migrate", verbosity=0, skip_checks=True)
    with connection.schema_editor() as editor:
        editor.create_model(Tag)
        editor.create_model(Item)
    ann = User.objects.create(username="ann")
    Item.objects.create(owner=ann, json={"a": [1, None]}).tags.create(slug="bees")
    LogEntry.objects.create(user=ann, action_flag=1)
    SessionStore().create()


if sys.argv[2] == "fill":
    fill()
for item in Item.objects.values():
    print({**item, "binary": bytes(item["binary"])})
