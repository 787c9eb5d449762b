"""The channels that alerts leave by, a file for each.

Reading a config imports them all, so each loads its network library only when it is opened.
"""

from typing import Annotated

from pydantic import Field

from labqc.alerts.channels.apprise import AppriseSettings
from labqc.alerts.channels.chat.mattermost import MattermostSettings
from labqc.alerts.channels.chat.slack import SlackSettings
from labqc.alerts.channels.chat.teams import TeamsSettings
from labqc.alerts.channels.chat.telegram import TelegramSettings
from labqc.alerts.channels.email import EmailSettings
from labqc.alerts.channels.webhook import WebhookSettings

ChannelSettings = Annotated[
    EmailSettings
    | SlackSettings
    | MattermostSettings
    | TeamsSettings
    | TelegramSettings
    | WebhookSettings
    | AppriseSettings,
    Field(discriminator="type"),
]
