"""Compiles the hot modules with mypyc. Without a C compiler the same source is installed as is."""

import os
import runpy
import sys
import tempfile
from pathlib import Path

from setuptools import setup
from setuptools.command.build_ext import build_ext

PACKAGE = Path("src/crossbook")
build = runpy.run_path(str(PACKAGE / "build.py"))


def has_compiler():
    from distutils import ccompiler, sysconfig

    compiler = ccompiler.new_compiler()
    sysconfig.customize_compiler(compiler)
    with tempfile.TemporaryDirectory() as folder:
        probe = Path(folder, "probe.c")
        probe.write_text("#include <Python.h>\n")
        try:
            compiler.compile([str(probe)], folder, include_dirs=[sysconfig.get_python_inc()])
        except (ccompiler.CompileError, OSError):
            return False
    return True


def extensions():
    if os.environ.get(build["SWITCH"]) or not has_compiler():
        print("crossbook: not compiling; the package will run interpreted", file=sys.stderr)
        return []
    from mypyc.build import mypycify

    sources = [str(path) for path in build["compiled_sources"](PACKAGE)]
    return mypycify(sources, opt_level="2", debug_level="0", group_name="crossbook.native")


class BuildAndStamp(build_ext):
    """Records which source the binaries were made from."""

    def run(self):
        super().run()
        folder = PACKAGE if self.inplace else Path(self.build_lib, "crossbook")
        (folder / build["STAMP"]).write_text(FINGERPRINT)


FINGERPRINT = build["fingerprint"](PACKAGE)
setup(ext_modules=extensions(), cmdclass={"build_ext": BuildAndStamp})
