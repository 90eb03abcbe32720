"""Compiles the engine whenever a wheel is built, also for an editable install."""

import subprocess
import sys
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import sys_tags

ARCHIVE = "fuzzyenoq/engine/machine_code.zip"


class EngineHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        command = [sys.executable, "-m", "fuzzyenoq.engine.building", ARCHIVE]
        if version == "editable":  # it stays on this machine
            command.append("--this-processor")
        subprocess.run(command, cwd=self.root, check=True)
        # The machine code suits one system and architecture, but any version of Python.
        platform = next(tag.platform for tag in sys_tags() if "manylinux" not in tag.platform)
        build_data.update(pure_python=False, tag=f"py3-none-{platform}")
        build_data["artifacts"].append(f"/{ARCHIVE}")
