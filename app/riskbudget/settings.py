"""Every setting and limit of the service. Each is also a RISKBUDGET_* environment variable."""

from __future__ import annotations

import base64
import binascii
import hashlib
import ipaddress
import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from riskbudget.errors import RiskBudgetError

MEGABYTE = 2**20
NO_KEY = "-"  # the owner of jobs on a server without keys; no key's name can be this
_HANDOVER = "RISKBUDGET_INTERNAL_SETTINGS"
_KEY = re.compile(r"(?:(?P<name>[A-Za-z0-9][\w.-]{0,63}):)?(?P<secret>[!-9;-~]+)", re.ASCII)


class StartError(RiskBudgetError):
    """The service cannot start as it is set up."""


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
    allow_no_keys: bool = False
    allowed_hosts: CommaList = []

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

    def owners_by_key(self) -> dict[str, str]:
        """Jobs belong to a key's name, so that a named key can be replaced without losing them."""
        entries = (entry.rpartition(":") for entry in self.api_keys)
        return {key: name or "key-" + hashlib.sha256(key.encode()).hexdigest()[:24] for name, _, key in entries}

    def signing_keys(self) -> list[bytes]:
        return [_signing_key(secret) for secret in self.webhook_secret]

    def check_exposure(self) -> None:
        if not (self.api_keys or self.allow_no_keys or is_loopback(self.host)):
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
