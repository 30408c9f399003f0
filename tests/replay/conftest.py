from tests.analysis.conftest import day

__all__ = ["day"]
