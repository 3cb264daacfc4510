"""One client's secure channel. It decides which session a request belongs to; asyncua does the rest.

asyncua's own handling checks passwords on the event loop, trusts a certificate that an unencrypted channel
merely names, and leaves a session attached to a channel that failed to resume it.
"""

import asyncio
import logging
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

from asyncua import ua
from asyncua.common.connection import TransportLimits
from asyncua.common.utils import Buffer, NotEnoughData, ServiceError
from asyncua.server.internal_server import InternalServer
from asyncua.server.uaprocessor import UaProcessor
from asyncua.ua.ua_binary import struct_from_binary, struct_to_binary, uatcp_to_binary
from cryptography import x509
from cryptography.exceptions import InvalidSignature

from gateway.opcua.bulk_services import BULK_SERVICES, BulkService
from gateway.opcua.limits import MAX_REQUEST_BYTES, check_count
from gateway.opcua.packing import pack_response, unpack_parameters
from gateway.opcua.publishing import MAX_SUBSCRIPTIONS, fault
from gateway.opcua.quick_encoding import encode_publish_response
from gateway.opcua.session import Session
from gateway.opcua.sessions import Sessions
from gateway.opcua.tokens import read_login
from gateway.opcua.trust import ClientCertificate

Ids, Status = ua.ObjectIds, ua.StatusCodes

MAX_UNSENT_BYTES = 16 * 2**20  # a client that reads nothing is dropped past this

log = logging.getLogger(__name__)


class Channel(UaProcessor):
    session: Session | None

    def __init__(
        self,
        library: InternalServer,
        transport: asyncio.Transport,
        limits: TransportLimits,
        sessions: Sessions,
        in_charge: Callable[[], bool],
    ) -> None:
        super().__init__(library, transport, limits)
        self._sessions, self._in_charge = sessions, in_charge
        self._address = str(self.name[0]) if self.name else "?"
        self.vacant_since: float | None = sessions.clock()  # None while it has a session

    def disconnect(self) -> None:
        self.detach()
        self._transport.abort()

    def detach(self) -> None:
        """A session with subscriptions outlives its connection, so that it can resume and miss nothing."""
        if (session := self.session) is None:
            return
        self.session, self.vacant_since, session.disconnect = None, self._sessions.clock(), None
        session.publishing.forget_requests()

    def on_connection_lost(self) -> None:
        session = self.session
        self.detach()
        if session and not session.publishing.subscriptions:
            self._sessions.close(session)

    def send_response(self, requesthandle: int, seqhdr: Any, response: Any, *args: Any) -> None:
        if isinstance(response, ua.PublishResponse):
            self._send(encode_publish_response(requesthandle, response.Parameters), seqhdr)
        else:
            response.ResponseHeader.RequestHandle = requesthandle
            self._send(struct_to_binary(response), seqhdr, *args)

    def _send(self, message: bytes, seqhdr: Any, kind: ua.MessageType = ua.MessageType.SecureMessage) -> None:
        if self._has_ended():
            return
        self._transport.write(self._connection.message_to_binary(message, kind, seqhdr.RequestId))
        if self._transport.get_write_buffer_size() > MAX_UNSENT_BYTES:
            log.warning("OPC UA: dropping the client at %s, which does not read its replies", self._address)
            self._transport.abort()

    async def process(self, header: ua.Header, body: Buffer) -> bool:
        if self._has_ended():
            return False
        try:
            return bool(await super().process(header, body))
        except Exception as error:  # asyncua would log a traceback and leave the client waiting
            log.debug("OPC UA: closing the channel of %s: %r", self._address, error)
            reply = ua.ErrorMessage(ua.StatusCode(Status.BadSecurityChecksFailed), "")
            self._transport.write(uatcp_to_binary(ua.MessageType.Error, reply))
            return False

    def _has_ended(self) -> bool:
        if not self._in_charge():
            self._transport.abort()
        return bool(self._transport.is_closing())

    async def _process_message(self, typeid: ua.NodeId, requesthdr: Any, seqhdr: Any, body: Buffer) -> bool:
        def reply(response: Any) -> None:
            self.send_response(requesthdr.RequestHandle, seqhdr, response)

        try:
            match typeid.Identifier:
                case (
                    Ids.GetEndpointsRequest_Encoding_DefaultBinary
                    | Ids.FindServersRequest_Encoding_DefaultBinary
                ):
                    await super()._process_message(typeid, requesthdr, seqhdr, body)
                case (
                    Ids.RegisterServerRequest_Encoding_DefaultBinary
                    | Ids.RegisterServer2Request_Encoding_DefaultBinary
                ):
                    raise ServiceError(Status.BadServiceUnsupported)
                case Ids.CreateSessionRequest_Encoding_DefaultBinary:
                    reply(await self._create(struct_from_binary(ua.CreateSessionParameters, body)))
                case Ids.ActivateSessionRequest_Encoding_DefaultBinary:
                    session = self._sessions.find(requesthdr.AuthenticationToken)
                    reply(
                        await self._activate(session, struct_from_binary(ua.ActivateSessionParameters, body))
                    )
                case Ids.CloseSessionRequest_Encoding_DefaultBinary:
                    self._sessions.close(self._own_session(requesthdr, activated=False))
                    self.detach()
                    reply(ua.CloseSessionResponse())
                case Ids.PublishRequest_Encoding_DefaultBinary:
                    publishing = self._own_session(requesthdr).publishing
                    acknowledged = struct_from_binary(ua.PublishParameters, body).SubscriptionAcknowledgements
                    publishing.publish(acknowledged or (), requesthdr.TimeoutHint, reply)
                case Ids.TransferSubscriptionsRequest_Encoding_DefaultBinary:
                    session = self._own_session(requesthdr)
                    reply(
                        self._transfer(session, struct_from_binary(ua.TransferSubscriptionsParameters, body))
                    )
                case number if number in BULK_SERVICES:
                    await self._serve_bulk(BULK_SERVICES[number], requesthdr, seqhdr, body)
                case _:
                    self._own_session(requesthdr)
                    return bool(await super()._process_message(typeid, requesthdr, seqhdr, body))
        except (ServiceError, ua.UaStatusCodeError) as refusal:
            reply(fault(refusal.code))
        except NotEnoughData:
            reply(fault(Status.BadDecodingError))
        return True

    async def _serve_bulk(self, service: BulkService, header: Any, seqhdr: Any, body: Buffer) -> None:
        session = self._own_session(header)
        parameters = await unpack_parameters(service.parameters, body, as_objects=service.all_at_once)
        if self._has_ended():  # meanwhile
            return
        response = service.response()
        response.ResponseHeader.RequestHandle = header.RequestHandle
        subscription = session.publishing.subscriptions.get(getattr(parameters, "SubscriptionId", 0))
        with subscription.held() if subscription else nullcontext():
            self._send(await pack_response(response, await service.serve(session, parameters)), seqhdr)

    @property
    def _certificate(self) -> ClientCertificate | None:
        policy = self._connection.security_policy
        if policy.Mode != ua.MessageSecurityMode.SignAndEncrypt or not policy.peer_certificate:
            return None
        return ClientCertificate(x509.load_der_x509_certificate(policy.peer_certificate))

    def _own_session(self, header: ua.RequestHeader, *, activated: bool = True) -> Session:
        session = self.session
        if session is None or session.auth_token != header.AuthenticationToken:
            raise ServiceError(Status.BadSessionIdInvalid)
        if activated and not session.is_activated():
            raise ServiceError(Status.BadSessionNotActivated)
        session.last_used = self._sessions.clock()
        return session

    def _attach(self, session: Session) -> None:
        if session is not self.session:
            if session.disconnect:
                session.disconnect()
            self.session, self.vacant_since, session.disconnect = session, None, self.disconnect
        session.last_used = self._sessions.clock()

    def _make_room(self) -> None:
        """A channel carries one session."""
        if session := self.session:
            if session.is_activated():
                raise ServiceError(Status.BadTooManySessions)
            self.detach()
            self._sessions.close(session)

    async def _create(self, parameters: ua.CreateSessionParameters) -> ua.CreateSessionResponse:
        await self._sessions.access.check_channel(self._address, self._certificate)
        self._make_room()
        self._attach(session := self._sessions.create(self._address))
        result = await session.create_session(parameters, self.sockname)
        policy = self._connection.security_policy
        proof = (policy.peer_certificate or b"") + (parameters.ClientNonce or b"")
        result.ServerCertificate, result.MaxRequestMessageSize = policy.host_certificate, MAX_REQUEST_BYTES
        result.ServerSignature = ua.SignatureData(
            policy.AsymmetricSignatureURI, policy.asymmetric_cryptography.signature(proof)
        )
        return ua.CreateSessionResponse(Parameters=result)

    async def _activate(
        self, session: Session, parameters: ua.ActivateSessionParameters
    ) -> ua.ActivateSessionResponse:
        certificate, policy, nonce = self._certificate, self._connection.security_policy, session.nonce or b""
        resuming = session is not self.session
        if resuming and (session.identity is None or session.identity.certificate != certificate):
            raise ServiceError(Status.BadSessionIdInvalid)
        try:
            signed = (policy.host_certificate or b"") + nonce
            policy.asymmetric_cryptography.verify(signed, parameters.ClientSignature.Signature or b"")
        except InvalidSignature:
            raise ServiceError(Status.BadApplicationSignatureInvalid) from None
        login = read_login(
            parameters.UserIdentityToken, self.iserver.private_key, nonce, encrypted_channel=bool(certificate)
        )
        identity = await self._sessions.access.identify(self._address, certificate, login)
        if session.is_closed:
            raise ServiceError(Status.BadSessionIdInvalid)
        if resuming:
            if identity != session.identity:
                raise ServiceError(Status.BadIdentityChangeNotSupported)
            self._make_room()
        self._attach(session)
        return ua.ActivateSessionResponse(Parameters=session.activate(identity))

    def _transfer(
        self, session: Session, parameters: ua.TransferSubscriptionsParameters
    ) -> ua.TransferSubscriptionsResponse:
        response = ua.TransferSubscriptionsResponse()
        response.Parameters.Results = [
            self._sessions.transfer(each, session, send_values=parameters.SendInitialValues)
            for each in check_count(parameters.SubscriptionIds, MAX_SUBSCRIPTIONS)
        ]
        return response
