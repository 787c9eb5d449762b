"""Take up a changed config while running."""

import logging

from labqc.daemon.config.model import Config
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.pipeline.configuring import apply_config
from labqc.daemon.service.config_file import ConfigFile
from labqc.storage.admin.audit import AuditEntry, add_audit_entries

log = logging.getLogger(__name__)


def reload_config(lab: Lab, file: ConfigFile) -> None:
    """All or nothing: on any error the running config stays."""
    old, path = lab.config, file.path
    new = _without_restart_changes(old, file.load(old))
    lab.config = new
    if not lab.db.active:
        log.info("reloaded %s; its limits are stored when this standby takes over", path)
        return
    # Names only: the values may be secrets.
    tables = [name for name in Config.model_fields if getattr(old, name) != getattr(new, name)]
    try:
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
    except BaseException:
        lab.config = old
        raise
    log.info("reloaded %s; %d series have new limits", path, changed)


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
