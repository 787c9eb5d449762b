"""smtplib, with the long wait that the end of a message needs."""

import smtplib

# RFC 5321, 4.5.3.2.6: the server has the message by then, so to give up early is to send it twice.
ANSWER_SECONDS = 600.0
_SEND_THE_MESSAGE = 354


class PatientSmtp(smtplib.SMTP):
    handed_over = False  # the message is sent in full
    _last_code = 0

    def getreply(self) -> tuple[int, bytes]:
        if self._last_code == _SEND_THE_MESSAGE and self.sock:
            self.sock.settimeout(ANSWER_SECONDS)
            self.handed_over = True
        self._last_code, text = super().getreply()
        if self.handed_over and self.sock:
            self.sock.settimeout(self.timeout)
        return self._last_code, text


class PatientSmtps(PatientSmtp, smtplib.SMTP_SSL):
    """With TLS from the start."""
