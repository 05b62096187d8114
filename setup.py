"""Compiles the hot modules with mypyc. Without a C compiler the same source is installed as is."""

import os
import re
import runpy
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from setuptools import setup
from setuptools.command.build_ext import build_ext

PACKAGE = Path("src/crossbook")
build = runpy.run_path(str(PACKAGE / "build.py"))
PROGRESS_SECONDS = 8


# Link-time optimisation inlines across modules. mypyc's error handling makes small functions look
# large, hence the higher limits. Not every toolchain has these.
LINK_TIME = ["-fno-plt", "-flto=auto"]
INLINING = ["--param=max-inline-insns-auto=120", "--param=inline-unit-growth=100"]
# The modules that every order passes through get more still. For all, that would take too long.
BUSIEST = re.compile(r"engine___(book|commands|continuous|entry|events|exchange|symbol)")
MORE_INLINING = ["--param=max-inline-insns-auto=400"]
FLAG_CHOICES = (LINK_TIME + INLINING, LINK_TIME, [])


def say(words):
    """pip shows it with --verbose, and `make install` by its first word."""
    sys.stderr.write(f"crossbook: {words}\n")  # in one piece, since several threads write
    sys.stderr.flush()


@contextmanager
def progress(describe):
    """Says what a long step is doing, at its start and every few seconds until it ends."""
    start, finished = time.monotonic(), threading.Event()

    def repeat():
        while not finished.wait(PROGRESS_SECONDS):
            say(f"{describe()} ({time.monotonic() - start:.0f} s so far)")

    say(describe())
    threading.Thread(target=repeat, daemon=True).start()
    try:
        yield
    finally:
        finished.set()


def can_build_with(flags):
    from distutils import ccompiler, errors, sysconfig

    compiler = ccompiler.new_compiler()
    sysconfig.customize_compiler(compiler)
    with tempfile.TemporaryDirectory() as folder:
        probe = Path(folder, "probe.c")
        probe.write_text("#include <Python.h>\nint probe(void) { return 0; }\n")
        headers = [sysconfig.get_python_inc()]
        try:
            made = compiler.compile([str(probe)], folder, None, headers, extra_postargs=flags)
            compiler.link_shared_object(made, str(probe.with_suffix(".so")), extra_postargs=flags)
        except (errors.CCompilerError, OSError):
            return False
    return True


def extensions():
    if {"egg_info", "dist_info", "sdist"} & set(sys.argv):
        return []  # pip asks for the metadata twice before it builds, and mypyc is slow
    choices = () if os.environ.get(build["SWITCH"]) else FLAG_CHOICES
    flags = next(filter(can_build_with, choices), None)
    if flags is None:
        say("not compiling; the package will run interpreted")
        return []
    from mypyc.build import mypycify

    sources = [str(path) for path in build["compiled_sources"](PACKAGE)]
    # Only the compiled modules' types matter here, not those of the modules that they import.
    arguments = ["--follow-imports=silent", *sources]
    with progress(lambda: f"translating {len(sources)} modules to C"):
        modules = mypycify(
            arguments,
            opt_level="3",
            debug_level="0",
            multi_file=True,
            group_name="crossbook.native",
        )
    library = modules[0]  # the others only load their part of it
    library.include_dirs.append("build/crossbook")  # where mypyc puts the shared header
    # A warning from a newer compiler, in generated code, must not stop the install.
    library.extra_compile_args = [*library.extra_compile_args, "-Wno-error", *flags]
    library.extra_link_args = [*library.extra_link_args, *flags]
    return modules


class BuildAndStamp(build_ext):
    """Compiles on every core, and records which source the binaries were made from."""

    def build_extensions(self):
        compile_files = self.compiler.compile
        total = sum(len(extension.sources) for extension in self.extensions)
        compiled = []

        def describe():
            if len(compiled) < total:
                return f"compiling C, {len(compiled)} of {total} files done"
            return "optimising and linking, which is the last step"

        def compile_one(source, options):
            flags = options["extra_postargs"]
            if INLINING[0] in flags and BUSIEST.search(source):
                options = options | {"extra_postargs": flags + MORE_INLINING}
            made = compile_files([source], **options)
            compiled.append(source)
            return made

        def compile_in_parallel(sources, **options):
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                made = pool.map(lambda source: compile_one(source, options), sources)
                return [path for paths in made for path in paths]

        self.compiler.compile = compile_in_parallel
        self.parallel = os.cpu_count()
        with progress(describe):
            super().build_extensions()

    def run(self):
        super().run()
        folder = PACKAGE if self.inplace else Path(self.build_lib, "crossbook")
        (folder / build["STAMP"]).write_text(FINGERPRINT)


FINGERPRINT = build["fingerprint"](PACKAGE)
setup(ext_modules=extensions(), cmdclass={"build_ext": BuildAndStamp})
