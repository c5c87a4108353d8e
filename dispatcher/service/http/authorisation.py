"""Who may see what over HTTP."""

import hmac
import ipaddress
import socket
from email.message import Message
from urllib.parse import parse_qs, urlsplit

from dispatcher.service.settings import Settings


class Authorisation:
    def __init__(self, settings: Settings) -> None:
        self._token = settings.http_token
        host, _ = settings.http_address
        own = () if settings.http_is_local else (host, socket.gethostname())
        self._names = {name.lower() for name in ("localhost", *own, *settings.http_name_list)}
        self.guards_health = not (settings.http_is_local or settings.insecure)

    def knows_host(self, headers: Message) -> bool:
        """Another site could point a name of its own here, and so read the page. Addresses are safe."""
        try:
            name = urlsplit(f"//{headers.get('Host', '')}").hostname or ""
            return name.rstrip(".") in self._names or bool(ipaddress.ip_address(name))
        except ValueError:
            return False

    def admits(self, headers: Message, query: str, port: int) -> bool:
        if self._token is None:
            return True
        cookies = (each.strip() for each in headers.get("Cookie", "").split(";"))
        offered = (
            *parse_qs(query).get("token", ()),
            headers.get("Authorization", "").removeprefix("Bearer "),
            *(cookie.removeprefix(f"{_cookie_name(port)}=") for cookie in cookies),
        )
        return any(
            hmac.compare_digest(each.encode(errors="replace"), self._token.encode()) for each in offered
        )

    def pass_for(self, port: int) -> dict[str, str]:
        """Headers with which a browser that has been admitted stays so."""
        if self._token is None:
            return {}
        return {"Set-Cookie": f"{_cookie_name(port)}={self._token}; HttpOnly; SameSite=Lax"}


def _cookie_name(port: int) -> str:
    """Browsers share cookies between the ports of a host."""
    return f"dispatcher-{port}"
