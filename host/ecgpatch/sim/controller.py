"""Bumble's virtual controller and link, with what the simulator needs added.

Bumble's own never sends a scan response, filters duplicates or cancels a connection attempt. It
tells every controller of every advertisement, and sends all data from its random address.
"""

import asyncio

from bumble import controller, core, hci, link, ll

_Report = hci.HCI_LE_Advertising_Report_Event.Report
_EventType = hci.HCI_LE_Advertising_Report_Event.EventType
_RSSI_DBM = -50
_MS_PER_ADVERTISING_UNIT = 0.625


class Controller(controller.Controller):
    # Given these, Linux would wait for events and answers that Bumble does not send.
    le_features = controller.Controller.le_features & ~(
        hci.LeFeatureMask.LE_EXTENDED_ADVERTISING
        | hci.LeFeatureMask.LL_PRIVACY
        | hci.LeFeatureMask.LE_PING
    )
    le_acl_data_packet_length = 521  # the longest ATT packet in one piece
    in_range = True
    _reported: frozenset[hci.Address] = frozenset()

    def hear(self, advertiser: controller.LegacyAdvertiser) -> None:
        address = advertiser.address
        if not advertiser.enabled:
            return
        if self.le_scan_enable and not (self.filter_duplicates and address in self._reported):
            self._reported |= {address}
            reports = [
                _Report(_EventType(kind), address.address_type, address, data, _RSSI_DBM)
                for kind, data in (
                    (_EventType.ADV_IND, advertiser.advertising_data),
                    (_EventType.SCAN_RSP, advertiser.scan_response_data),
                )
            ]
            self.send_hci_packet(hci.HCI_LE_Advertising_Report_Event(reports))
        if self.pending_le_connection and self.pending_le_connection.peer_address == address:
            self.create_le_connection(address)

    def on_hci_le_set_scan_enable_command(
        self, command: hci.HCI_LE_Set_Scan_Enable_Command
    ) -> hci.HCI_StatusReturnParameters:
        self._reported = frozenset()
        return super().on_hci_le_set_scan_enable_command(command)

    def on_hci_le_set_advertising_parameters_command(
        self, command: hci.HCI_LE_Set_Advertising_Parameters_Command
    ) -> hci.HCI_StatusReturnParameters:
        result = super().on_hci_le_set_advertising_parameters_command(command)
        interval_ms = round(command.advertising_interval_min * _MS_PER_ADVERTISING_UNIT)
        self.le_legacy_advertiser.advertising_interval_min = interval_ms  # as its timer takes it
        return result

    def on_hci_le_create_connection_cancel_command(
        self, _command: hci.HCI_LE_Create_Connection_Cancel_Command
    ) -> hci.HCI_StatusReturnParameters:
        pending, self.pending_le_connection = self.pending_le_connection, None
        if pending is not None:
            failure = hci.HCI_LE_Connection_Complete_Event(
                status=hci.HCI_ErrorCode.UNKNOWN_CONNECTION_IDENTIFIER_ERROR,
                connection_handle=0,
                role=hci.Role.CENTRAL,
                peer_address_type=pending.peer_address.address_type,
                peer_address=pending.peer_address,
                connection_interval=0,
                peripheral_latency=0,
                supervision_timeout=0,
                central_clock_accuracy=0,
            )
            asyncio.get_running_loop().call_soon(self.send_hci_packet, failure)
        return hci.HCI_StatusReturnParameters(hci.HCI_ErrorCode.SUCCESS)

    def lose_connections(self) -> None:
        """Both ends see a supervision timeout."""
        reason = hci.HCI_ErrorCode.CONNECTION_TIMEOUT_ERROR
        for connection in list(self.le_connections.values()):
            connection.send_ll_control_pdu(ll.TerminateInd(reason))
            self.on_le_disconnected(connection, reason)


class Link(link.LocalLink):
    def __init__(self) -> None:
        self.controllers = set()
        self.by_address: dict[hci.Address, Controller] = {}

    def find_le_controller(self, address: hci.Address) -> controller.Controller | None:
        return self.by_address.get(address)

    def send_acl_data(
        self,
        sender_controller: controller.Controller,
        destination_address: hci.Address,
        transport: core.PhysicalTransport,
        data: bytes,
    ) -> None:
        source = sender_controller.le_connections[destination_address].self_address
        receive = self.by_address[destination_address].on_link_acl_data
        asyncio.get_running_loop().call_soon(receive, source, transport, data)

    def send_advertising_pdu(
        self, sender_controller: controller.Controller, packet: ll.AdvertisingPdu
    ) -> None:
        if isinstance(packet, ll.ConnectInd):
            self.by_address[packet.advertiser_address].on_le_connect_ind(packet)
        elif isinstance(sender_controller, Controller) and sender_controller.in_range:
            for other in self.by_address.values():
                if other.le_scan_enable or other.pending_le_connection:
                    other.hear(sender_controller.le_legacy_advertiser)
