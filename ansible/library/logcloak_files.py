"""Installs all of a deployment's files in one step."""

import hashlib
import json
import os
import tempfile
from pathlib import Path

from ansible.module_utils.basic import AnsibleModule

DOCUMENTATION = """
module: logcloak_files
short_description: Make the host's logcloak files exactly these
description:
  - Checks every changed file before it replaces any, removes the files that are no longer wanted, and writes the
    manifest of hashes that the monitor compares the host with.
options:
  files: {description: "Each has a path and a content, and may have a mode and a validate command.", type: list}
  secrets: {description: "Contents by path. Only root reads them, and the manifest leaves them out.", type: dict}
  owned: {description: "Globs. A file that matches one and is not wanted is removed.", type: list}
  kept: {description: "Files that another task installs, and that the manifest leaves out.", type: list}
  watched: {description: "Globs of files that others install, for the manifest.", type: list}
  release: {description: "The release that these files belong to.", type: str}
  manifest: {description: "Where the manifest goes.", type: path}
  flag: {description: "A file that is made before the first change, to say that a restart is due.", type: path}
"""


def matching(patterns: list[str]) -> set[Path]:
    return {path for pattern in patterns for path in Path("/").glob(pattern.lstrip("/")) if not path.is_dir()}


def manifest_of(files: dict[Path, bytes], release: str) -> bytes:
    hashes = {str(path): hashlib.sha256(content).hexdigest() for path, content in sorted(files.items())}
    folders = {str(path.parent) for path in files if path.parent.match("logcloak*.d")}
    return json.dumps(
        {"version": 1, "release": release, "files": hashes, "folders": sorted(folders)}, indent=1
    ).encode()


def is_current(path: Path, content: bytes, mode: int) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    status = path.stat()
    return (status.st_mode & 0o7777, status.st_uid) == (mode, os.geteuid()) and path.read_bytes() == content


def write(path: Path, content: bytes, mode: int) -> None:
    for folder in reversed(path.parents):
        if not folder.exists():
            folder.mkdir(0o755)
    with tempfile.NamedTemporaryFile(dir=path.parent, prefix=".", delete=False) as draft:
        draft.write(content)
        draft.flush()
        os.fchmod(draft.fileno(), mode)
        os.fsync(draft.fileno())
    Path(draft.name).replace(path)


def validate(module: AnsibleModule, file: dict[str, str]) -> None:
    draft = Path(module.tmpdir, Path(file["path"]).name)
    draft.write_text(file["content"], encoding="utf-8")
    status, _, error = module.run_command(file["validate"] % draft)
    if status:
        module.fail_json(f"Nothing was changed, because the new {file['path']} is not valid: {error.strip()}")


def difference(path: Path, content: bytes) -> dict[str, str]:
    before = path.read_text("utf-8", "replace") if path.is_file() else ""
    return {"before_header": str(path), "after_header": str(path), "before": before, "after": content.decode()}


def main() -> None:
    file_options = {"path": {"required": True}, "content": {"required": True}, "mode": {"default": "0644"}}
    module = AnsibleModule(
        {
            "files": {"type": "list", "elements": "dict", "options": {**file_options, "validate": {}}},
            "secrets": {"type": "dict", "no_log": True, "default": {}},
            "owned": {"type": "list", "elements": "str", "default": []},
            "kept": {"type": "list", "elements": "path", "default": []},
            "watched": {"type": "list", "elements": "str", "default": []},
            "release": {"required": True},
            "manifest": {"type": "path", "required": True},
            "flag": {"type": "path", "required": True},
        },
        supports_check_mode=True,
    )
    given = module.params
    os.umask(0o022)
    flag = Path(given["flag"])
    public = {Path(file["path"]): (file["content"].encode(), int(file["mode"], 8)) for file in given["files"]}
    watched = {path: path.read_bytes() for path in matching(given["watched"])}
    listed = watched | {path: content for path, (content, _) in public.items()}
    public[Path(given["manifest"])] = (manifest_of(listed, given["release"]), 0o644)
    wanted = {Path(path): (str(secret).encode(), 0o600) for path, secret in given["secrets"].items()} | public

    stale = [path for path in wanted if not is_current(path, *wanted[path])]
    strays = sorted(matching(given["owned"]) - wanted.keys() - watched.keys() - {flag, *map(Path, given["kept"])})
    changed = bool(stale or strays)
    diff = [difference(path, public[path][0]) for path in stale if path in public]
    if changed and not module.check_mode:
        for file in given["files"]:
            if file["validate"] and Path(file["path"]) in stale:
                validate(module, file)
        write(flag, b"", 0o644)
        for path in stale:
            write(path, *wanted[path])
        for path in strays:
            path.unlink()
            if not any(path.parent.iterdir()):
                path.parent.rmdir()
    module.exit_json(changed=changed, paths=[str(path) for path in stale + strays], diff=diff)


if __name__ == "__main__":
    main()
