"""An installed Firefox, with as much of a Playwright page's interface as page_checks.py uses.

Playwright drives only its own build of Firefox, so this goes through Mozilla's Marionette.
"""

import base64
import os
import time
from pathlib import Path

from marionette_driver.marionette import Marionette

_NO_NETWORK = {
    "network.dns.disabled": True,
    "network.trr.mode": 5,  # nor are names looked up over HTTPS
    "network.proxy.type": 0,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "app.normandy.enabled": False,
    "app.shield.optoutstudies.enabled": False,
    "nimbus.rollouts.enabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "dom.push.connection.enabled": False,
    "services.settings.server": "data:,#remote-settings-dummy/v1",
    "toolkit.telemetry.enabled": False,
}
_EVALUATE = """
const [argument, done] = arguments;
(async () => {
    const value = (EXPRESSION);
    return typeof value === "function" ? value(argument) : value;
})().then(value => done({value: value ?? null}), error => done({error: String(error)}));
"""


class FirefoxPage:
    """The one tab of a headless Firefox that keeps its profile and its downloads in `folder`."""

    def __init__(self, program, folder):
        self._downloads = folder / "downloads"
        self._downloads.mkdir()
        preferences = _NO_NETWORK | {
            "browser.download.folderList": 2,  # the folder that the next line names
            "browser.download.dir": str(self._downloads),
            "browser.download.alwaysOpenPanel": False,
        }
        # Without this, a released Firefox ignores the dummy server for its settings.
        os.environ["MOZ_REMOTE_SETTINGS_DEVTOOLS"] = "1"
        self._driver = Marionette(
            bin=program,
            port=0,
            headless=True,
            prefs=preferences,
            workspace=str(folder),
            gecko_log=str(folder / "firefox.log"),
        )
        self._driver.start_session()
        self._driver.timeout.script = 120

    def close(self):
        self._driver.quit(in_app=False, clean=True)
        self._driver.cleanup()

    def goto(self, address):
        self._driver.navigate(address)

    def set_viewport_size(self, size):
        """Firefox keeps a window about 500 pixels wide at least."""
        self._driver.set_window_rect(**size)

    def evaluate(self, expression, argument=None):
        script = _EVALUATE.replace("EXPRESSION", expression)
        answer = self._driver.execute_async_script(script, [argument], sandbox=None)
        assert "error" not in answer, answer["error"]
        return answer["value"]

    def pdf(self, path, format):
        assert format == "A4"
        settings = {"page": {"width": 21, "height": 29.7}, "shrinkToFit": False}
        # The driver has no method of its own for this command of WebDriver.
        content = self._driver._send_message("WebDriver:Print", settings, key="value")
        Path(path).write_bytes(base64.b64decode(content))

    def download(self, click, seconds):
        """Call `click`. Return the name and the contents of the file that it saves, or None."""
        click()
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            files = list(self._downloads.iterdir())
            if len(files) == 1 and files[0].suffix != ".part" and files[0].stat().st_size:
                content = files[0].read_bytes()
                files[0].unlink()
                return files[0].name, content
            time.sleep(0.02)
        return None
