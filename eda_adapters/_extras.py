"""The error for an optional dependency that is not installed."""

from importlib import import_module


def require(module: str, extra: str) -> None:
    """Import `module`, or raise an ImportError that names the extra which brings it."""
    try:
        import_module(module)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != module.partition(".")[0]:
            raise
        raise ImportError(
            f"this part of eda_adapters needs {module}: install the '{extra}' extra, "
            f"eda_adapters[{extra}]"
        ) from error
