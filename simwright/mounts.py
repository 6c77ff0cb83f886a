"""Whether a folder is on another machine's disk, where SQLite's write-ahead log is unsafe."""

import re
import subprocess
from pathlib import Path

MOUNT_TABLE = Path("/proc/self/mounts")
_NETWORK_KINDS = re.compile(
    r"nfs\d?|cifs|smb3|smbfs|afpfs|webdav|davfs|afs|9p|ceph|lustre|gpfs|beegfs"
    r"|fuse\.(sshfs|glusterfs|ceph-fuse|rclone|s3fs|gcsfuse)"
)


def network_warning(folder: Path) -> str | None:
    """What to tell someone who keeps an SQLite database in `folder`, or None on a local disk."""
    folder = folder.resolve()
    kinds = _mounts()
    kind = next((kinds[place] for place in (folder, *folder.parents) if place in kinds), "")
    if not _NETWORK_KINDS.fullmatch(kind):
        return None
    return (
        f"{folder} is a network folder ({kind}), where SQLite can lose or damage data; "
        "keep the data on a local disk (--data), or use PostgreSQL"
    )


def _mounts() -> dict[Path, str]:
    """The kind of file system at each mount point. A later mount hides an earlier one."""
    try:
        if MOUNT_TABLE.exists():
            rows = re.findall(r"^\S+ (\S+) (\S+)", MOUNT_TABLE.read_text(errors="replace"), re.MULTILINE)
            return {Path(_unescaped(place)): kind for place, kind in rows}
        listing = subprocess.run(["/sbin/mount"], capture_output=True, text=True, errors="replace", timeout=2)
    except (OSError, subprocess.TimeoutExpired):
        return {}
    return {Path(place): kind for place, kind in re.findall(r" on (/.*) \((\w+)", listing.stdout)}  # macOS


def _unescaped(place: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), place)
