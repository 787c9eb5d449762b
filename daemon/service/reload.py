"""Take up a changed config while running."""

import logging

from labqc.daemon.config.lots import with_lots
from labqc.daemon.config.model import Config
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.configuring import apply_config
from labqc.daemon.service.config_file import ConfigFile
from labqc.storage.admin.audit import AuditEntry, add_audit_entries
from labqc.storage.qc.lots import last_lot_change, lot_changes

log = logging.getLogger(__name__)


def reload_config(lab: Lab, file: ConfigFile) -> None:
    """All or nothing: on any error the running config stays."""
    old, path = lab.config.as_written, file.path
    new = _without_restart_changes(old, file.load(old))
    with lab.reconfiguring():
        with lab.db.read() as tx:
            lab.config = with_lots(new, lot_changes(tx))
        if not lab.db.active:
            log.info("reloaded %s; its limits are stored when this standby takes over", path)
            return
        # Names only: the values may be secrets.
        tables = [name for name in Config.model_fields if getattr(old, name) != getattr(new, name)]
        changed = apply_config(lab)
        if tables:
            with lab.db.write() as tx:
                entry = AuditEntry(
                    time=lab.clock(),
                    by="config",
                    action="config.reloaded",
                    subject=path.name,
                    after={"changed": tables},
                )
                add_audit_entries(tx, entry)
    log.info("reloaded %s; %d series have new limits", path, changed)


def follow_lots(lab: Lab) -> None:
    """Take up the lots that were entered on another node."""
    with lab.db.read() as tx:
        behind = last_lot_change(tx) != lab.config.last_lot_change
    if behind:
        apply_config(lab)


def _without_restart_changes(old: Config, new: Config) -> Config:
    """The new config, with the old settings where a change takes a restart."""
    mqtt = old.mqtt
    if old.mqtt and new.mqtt:
        mqtt = old.mqtt.model_copy(update={"topics": new.mqtt.topics})
    kept = {"database": old.database, "node": old.node, "http": old.http, "mqtt": mqtt}
    for name, value in kept.items():
        if getattr(new, name) != value:
            log.warning("the change to %s takes effect at the next start", name)
    return new.model_copy(update=kept)
