"""Every setting and limit of the service. Each is also a RISKBUDGET_* environment variable."""

from __future__ import annotations

import base64
import binascii
import hashlib
import ipaddress
import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, Field, ValidationError, ValidationInfo, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from riskbudget.errors import RiskBudgetError

MEGABYTE = 2**20
NO_KEY = "-"  # the owner of jobs on a server without keys; no key's name can be this
_HANDOVER = "RISKBUDGET_INTERNAL_SETTINGS"
_KEY = re.compile(r"(?:(?P<name>[A-Za-z0-9][\w.-]{0,63}):)?(?P<secret>[!-9;-~]+)", re.ASCII)
_PATH = re.compile(r"(/[\w~-][\w.~-]*)*", re.ASCII)


class StartError(RiskBudgetError):
    """The service cannot start as it is set up."""


class Party(NamedTuple):
    """Whoever holds a key."""

    owner: str  # the name whose jobs it sees
    can_write: bool = True

    @property
    def name(self) -> str:
        """In the log, and in taking turns: an auditor uses up none of the places of the name that it reads."""
        return self.owner if self.can_write else f"{self.owner} (read-only)"


def _split(value: object) -> object:
    return [part.strip() for part in value.split(",") if part.strip()] if isinstance(value, str) else value


CommaList = Annotated[list[str], NoDecode, BeforeValidator(_split)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="RISKBUDGET_", env_ignore_empty=True, frozen=True, allow_inf_nan=False)

    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    workers: int = Field(default_factory=lambda: min(os.cpu_count() or 1, 4), ge=0)
    data_dir: Path = Path(".riskbudget")
    redis_url: str | None = Field(None, repr=False, pattern=r"^(redis|rediss|unix)://")
    embedded_memory_mb: int | None = Field(None, ge=1)
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    api_keys: CommaList = Field([], repr=False)
    read_only_keys: CommaList = Field([], repr=False)
    allow_no_keys: bool = False
    allowed_hosts: CommaList = []
    path_prefix: str = ""

    webhook_hosts: CommaList = []
    webhook_secret: CommaList = Field([], repr=False)
    webhook_timeout_seconds: float = Field(15, gt=0)
    webhook_retry_seconds: Annotated[list[float], NoDecode, BeforeValidator(_split)] = [
        *(5, 30, 120, 600, 1800),
        *(3600, 7200, 18000, 36000),
    ]

    retention_seconds: int = Field(7 * 86400, ge=1, le=10**9)
    lease_seconds: float = Field(10, ge=1)
    shutdown_grace_seconds: float = Field(5, ge=0)
    overrun_seconds: float = Field(120, ge=0)
    job_memory_mb: int = Field(4096, ge=1)
    side_processes: int = Field(2, ge=1)
    side_seconds: float = Field(300, gt=0)

    max_body_bytes: int = Field(160 * MEGABYTE, ge=1)
    max_unpacked_bytes: int = Field(256 * MEGABYTE, ge=1)
    max_nesting: int = Field(16, ge=6, le=100)
    max_list_length: int = Field(100_000, ge=1)
    max_matrix_cells: int = Field(20_000_000, ge=1)
    max_other_values: int = Field(5_000_000, ge=1)
    max_dense_assets: int = Field(2_000, ge=1)
    max_factor_assets: int = Field(10_000, ge=1)
    max_factors: int = Field(500, ge=1)
    max_budgets: int = Field(10_000, ge=1)
    max_chains: int = Field(1_000, ge=1)
    max_steps: int = Field(1_000_000, ge=1)
    max_time_limit: float = Field(3600, gt=0)
    max_batch_problems: int = Field(1_000, ge=1)
    max_queued_jobs: int = Field(10_000, ge=1)
    max_waiting_requests: int = Field(256, ge=1)
    max_waiting_bytes: int = Field(128 * MEGABYTE, ge=1)  # more, on the store's disk, would stall its writes
    max_wait_seconds: int = Field(60, ge=0)

    @field_validator("api_keys")
    @classmethod
    def _check_keys(cls, entries: list[str]) -> list[str]:
        matches = [_KEY.fullmatch(entry) for entry in entries]
        if not all(matches):
            raise ValueError("write each key as NAME:KEY or KEY, in ASCII with no space, and separate keys by commas")
        if len({match["secret"] for match in matches if match}) < len(entries):
            raise ValueError("one key is listed twice; give each client its own")
        return entries

    @field_validator("read_only_keys")
    @classmethod
    def _check_read_only_keys(cls, entries: list[str], info: ValidationInfo) -> list[str]:
        cls._check_keys([*info.data.get("api_keys", []), *entries])
        if not all(":" in entry for entry in entries):
            raise ValueError("write each as NAME:KEY, where NAME is that of the key whose jobs it may read")
        return entries

    @field_validator("path_prefix")
    @classmethod
    def _check_path_prefix(cls, given: str) -> str:
        prefix = given.rstrip("/")
        if not _PATH.fullmatch(prefix):
            raise ValueError("write it as a path, such as /risk, of letters, digits and - . _ ~")
        if prefix.split("/")[1:2] in (["v1"], ["docs"], ["static"]):
            raise ValueError("it cannot start with /v1, /docs or /static, as the service's own paths do")
        return prefix

    @field_validator("allowed_hosts", "webhook_hosts")
    @classmethod
    def _check_hosts(cls, hosts: list[str]) -> list[str]:
        if not all(re.fullmatch(r"([\w.-]+|\[[0-9a-fA-F:.]+\])(:\d{1,5})?", host, re.ASCII) for host in hosts):
            raise ValueError("write each as HOST or HOST:PORT, with no scheme, path or wildcard; IPv6 goes in brackets")
        return [host.lower() for host in hosts]

    @field_validator("webhook_secret")
    @classmethod
    def _check_secrets(cls, secrets: list[str]) -> list[str]:
        if any(len(_signing_key(secret)) < 24 for secret in secrets):
            raise ValueError(
                'it must hold 24 or more bytes in base64, as from: echo "whsec_$(openssl rand -base64 32)"'
            )
        return secrets

    @model_validator(mode="after")
    def _check_webhooks(self) -> Settings:
        if self.webhook_hosts and not self.webhook_secret:
            raise ValueError("RISKBUDGET_WEBHOOK_HOSTS needs RISKBUDGET_WEBHOOK_SECRET, with which webhooks are signed")
        return self

    def parties_by_key(self) -> dict[str, Party]:
        """Jobs belong to a key's name, so that a named key can be replaced without losing them."""
        parties = {}
        for entries, can_write in ((self.api_keys, True), (self.read_only_keys, False)):
            for name, _, key in (entry.rpartition(":") for entry in entries):
                parties[key] = Party(name or "key-" + hashlib.sha256(key.encode()).hexdigest()[:24], can_write)
        return parties

    def has_several_parties(self) -> bool:
        return len(set(self.parties_by_key().values())) > 1

    def signing_keys(self) -> list[bytes]:
        return [_signing_key(secret) for secret in self.webhook_secret]

    def check_exposure(self) -> None:
        if not (self.parties_by_key() or self.allow_no_keys or is_loopback(self.host)):
            raise StartError(
                f"--host {self.host} would let anyone on the network submit and read jobs. "
                "Set RISKBUDGET_API_KEYS=NAME:KEY, or pass --allow-no-keys if something else guards this address"
            )

    def for_child(self) -> dict[str, str]:
        """Passed in the environment, because other users can read a command line."""
        return {_HANDOVER: self.model_dump_json()}

    @classmethod
    def from_parent(cls) -> Settings:
        return cls.model_validate_json(os.environ[_HANDOVER])


def load_settings(**flags: Any) -> Settings:
    """Flags that were given, then the environment, then the defaults. An error never repeats a value."""
    try:
        return Settings(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        lines = [
            "".join(f"RISKBUDGET_{str(name).upper()}: " for name in fault["loc"][:1])
            + fault["msg"].removeprefix("Value error, ")
            for fault in error.errors()
        ]
        raise StartError("\n".join(lines)) from None


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _signing_key(secret: str) -> bytes:
    try:
        return base64.b64decode(secret.removeprefix("whsec_"), validate=True)
    except (binascii.Error, ValueError):
        return b""
