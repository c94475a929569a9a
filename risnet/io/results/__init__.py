"""Result files: a configuration with its rates, or one surface as a Touchstone network."""

from risnet.io.results.files import Result, check_output, load_result, save_result

__all__ = ["Result", "check_output", "load_result", "save_result"]
