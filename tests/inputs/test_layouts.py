"""Made-up readings, written the way utilities and loggers write theirs, come back hour by hour."""

import datetime as dt
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from meterveil.inputs import inspect_file, read_load

DAYS = 15


class Reading:
    """One interval. `a` and `b` are its local start and end, `ua` and `ub` those in UTC."""

    def __init__(self, start, minutes, zone, wh, before_wh):
        self.ua, self.ub = start, start + dt.timedelta(minutes=minutes)
        self.a, self.b = self.ua.astimezone(zone), self.ub.astimezone(zone)
        self.last = (self.ub - dt.timedelta(seconds=1)).astimezone(zone)
        self.wh, self.kwh = wh, wh / 1000
        self.w, self.kw = wh * 60 // minutes, wh * 60 / minutes / 1000
        self.other = (wh * 7 + 13) % 311 / 1000
        self.register = 8000 + before_wh / 1000
        self.peak = 7 <= self.a.hour < 22
        midnight = self.a.replace(hour=0, minute=0).astimezone(dt.UTC)
        self.number = (start - midnight) // dt.timedelta(minutes=minutes) + 1


@dataclass
class Layout:
    zone: str
    minutes: int
    header: str
    row: object
    footer: str = ""
    newest_first: bool = False
    encoding: str = "utf-8"
    settings: dict | None = None


def comma(value):
    return f"{value:.3f}".replace(".", ",")


def us(moment, seconds=False):
    clock = f"{moment.hour % 12 or 12}:{moment:%M:%S}" if seconds else f"{moment:%I:%M}"
    return f"{clock} {'AM' if moment.hour < 12 else 'PM'}"


def until_24(r):
    """The end of an interval on its own day's clock."""
    minutes = r.a.hour * 60 + r.a.minute + (r.ub - r.ua).seconds // 60
    return f"{minutes // 60:02}:{minutes % 60:02}"


LONDON, BERLIN, MADRID = "Europe/London", "Europe/Berlin", "Europe/Madrid"
EASTERN, PACIFIC, SYDNEY = "America/New_York", "America/Los_Angeles", "Australia/Sydney"
DE, ISO, EU, MDY = "%d.%m.%Y %H:%M", "%Y-%m-%d %H:%M", "%d/%m/%Y", "%m/%d/%Y"
FRENCH_MONTHS = {3: "mars", 4: "avril", 10: "octobre", 11: "novembre"}

# fmt: off
LAYOUTS = {
    "uk, value first": Layout(
        LONDON, 30,
        "Consumption (kwh), Estimated Cost Inc. Tax (p), Standing Charge Inc. Tax (p), Start, End",
        lambda r: f"{r.kwh}, {r.kwh * 24.5:.2f}, 1.02, {r.a.isoformat()}, {r.b.isoformat()}"),
    "uk, utc named in the header": Layout(
        LONDON, 30, "timestamp (UTC),energyConsumption (kWh)", lambda r: f"{r.ua:{ISO}},{r.kwh}"),
    "uk, research data": Layout(
        "UTC", 30, "LCLid,stdorToU,DateTime,KWH/hh (per half hour) ",
        lambda r: f"MAC000002,Std,{r.a:{ISO}}:00.0000000, {r.kwh} "),
    "uk, epoch beside local time": Layout(
        LONDON, 30, "epochTimestamp,kWh,dateTime",
        lambda r: f"{r.ua.timestamp():.0f},{r.kwh},{r.a:%Y-%m-%dT%H:%M:%S}"),
    "uk, settlement periods": Layout(
        LONDON, 30, "MPAN,Settlement Date,Settlement Period,Active Import (kWh),Reactive (kVArh)",
        lambda r: f"1200023305967,{r.a:%d-%b-%y},{r.number},{r.kwh},{r.other}"),
    "ireland, unit in a label": Layout(
        "Europe/Dublin", 30,
        "MPRN,Meter Serial Number,Read Value,Read Type,Read Date and End Time",
        lambda r: f"10000000000,000031,{r.kw},Active Import Interval (kW),{r.b:%d-%m-%Y %H:%M}\n"
        f"10000000000,000031,{r.other},Active Export Interval (kW),{r.b:%d-%m-%Y %H:%M}",
        newest_first=True),
    "germany, load profile": Layout(
        BERLIN, 15, "Kunde;Muster\nZählpunkt;DE0001234\n\nDatum;Uhrzeit;Wert (kW);Status",
        lambda r: f"{r.a:%d.%m.%Y};{until_24(r)};{comma(r.kw)};W", encoding="cp1252"),
    "germany, from and to": Layout(
        BERLIN, 15, "Datum von;Datum bis;Energiemenge in kWh;Ersatzwert",
        lambda r: f"{r.a:{DE}};{r.b:{DE}};{comma(r.kwh)};", footer="Summe;;1.234,5;"),
    "germany, obis columns": Layout(
        BERLIN, 15, "Zeitstempel;1-1:1.29.0 [kWh];1-1:2.29.0 [kWh]",
        lambda r: f"{r.a:{DE}};{comma(r.kwh)};{comma(r.other)}"),
    "germany, obis rows": Layout(
        BERLIN, 15, "Zeit;OBIS;Wert;Einheit",
        lambda r: f"{r.a:{DE}};1-1:2.29.0;{comma(r.other)};kWh\n"
        f"{r.a:{DE}};1-1:1.29.0;{comma(r.kwh)};kWh"),
    "germany, register with thousands": Layout(
        BERLIN, 60, "Zeit;Zählerstand 1.8.0 (kWh);Zählerstand 2.8.0 (kWh)",
        lambda r: f"{r.a:{DE}};8.{comma(r.register)[1:]};1.000,000", footer="register"),
    "germany, register beside use": Layout(
        BERLIN, 15, "Datum;Von;Bis;Zählerstand (kWh);Verbrauch (kWh)",
        lambda r: f"{r.a:%d.%m.%y;%H:%M};{r.b:%H:%M};{comma(r.register)};{comma(r.kwh)}"),
    "germany, units in a second row": Layout(
        BERLIN, 15, "Datum und Uhrzeit;Verbrauch;Einspeisung\n[dd.MM.yyyy HH:mm];[Wh];[Wh]",
        lambda r: f"{r.a:{DE}};{r.wh};{r.wh % 17}", encoding="utf-16"),
    "germany, inverter portal": Layout(
        BERLIN, 15, "Uhrzeit;Netzbezug [W];Netzeinspeisung [W];Solarproduktion [W];"
        "Hausverbrauch [W];Ladezustand [%]",
        lambda r: f"{r.a:{DE}}:00;{r.w // 2};{r.w % 19};{r.w % 501};{r.w};{r.wh % 100}"),
    "austria, end stamps": Layout(
        "Europe/Vienna", 15, "Messzeitpunkt;Verbrauch (kWh);Qualität;",
        lambda r: f"{r.b:{DE}};{comma(r.kwh)};L1;", encoding="utf-8-sig"),
    "austria, meter number in the header": Layout(
        "Europe/Vienna", 15, "Datum;Zeit von;Zeit bis;AT0010000000000000001 - Verbrauch [kWh];;",
        lambda r: f"{r.a:%d.%m.%Y;%H:%M:%S};{r.b:%H:%M:%S};{comma(r.kwh)};;"),
    "switzerland, two rates in turn": Layout(
        "Europe/Zurich", 15, "sep=;\nZeitraum;HT [kWh];NT [kWh]",
        lambda r: f"{r.a:{DE}};{r.kwh};" if r.peak else f"{r.a:{DE}};;{r.kwh}"),
    "france, start and end": Layout(
        "Europe/Paris", 30, "Début;Fin;Valeur (en kW)",
        lambda r: f"{r.a:{EU} %H:%M:%S};{r.b:{EU} %H:%M:%S};{comma(r.kw)}", encoding="cp1252"),
    "france, length as a duration": Layout(
        "Europe/Paris", 30, "Identifiant PRM;Grandeur physique;Unité;Horodate fin;Valeur;Pas",
        lambda r: f"01234567890123;PA;W;{r.b:{ISO}}:00;{r.w};PT30M"),
    "france, months in words": Layout(
        "Europe/Paris", 60, "Date\tHeure\tConsommation (Wh)\tCoût (€)",
        lambda r: f"{r.a.day} {FRENCH_MONTHS[r.a.month]} {r.a.year}\t{r.a:%Hh%M}\t"
        + f"{r.wh:,}".replace(",", "\u202f") + f"\t{comma(r.kwh / 4)}"),
    "france, date above its rows": Layout(
        "Europe/Paris", 30, "Date et heure;Puissance (W);Nature de la donnée",
        lambda r: f"{r.a:{EU}};;\n" * (r.number == 1) + f"{r.a:%H:%M:%S};{r.w};Réelle"),
    "netherlands, four registers": Layout(
        "Europe/Amsterdam", 15, "Datum;Levering normaal (kWh);Levering dal (kWh);"
        "Teruglevering normaal (kWh);Teruglevering dal (kWh);Gas (m3)",
        lambda r: f"{r.a:%d-%m-%Y %H:%M};{comma(r.kwh * r.peak)};{comma(r.kwh * (not r.peak))};"
        f"{comma(r.other)};0;{comma(r.other)}"),
    "netherlands, p1 with peaks": Layout(
        "Europe/Amsterdam", 15, "time,Import kWh,Export kWh,L1 max W,L2 max W",
        lambda r: f"{r.a:{ISO}},{r.register:.3f},12.000,{r.w * 2},{r.w % 700}", footer="register"),
    "belgium, dutch labels": Layout(
        "Europe/Brussels", 15,
        "Van (datum);Van (tijdstip);Tot (datum);Tot (tijdstip);EAN-code;Register;Volume;Eenheid",
        lambda r: "\n".join(
            f'{r.a:%d-%m-%Y;%H:%M:%S};{r.b:%d-%m-%Y;%H:%M:%S};="541448800000000000";'
            f"{flow} {'Dag' if r.peak else 'Nacht'};{comma(value)};kWh"
            for flow, value in (("Afname", r.kwh), ("Injectie", r.other)))),
    "norway": Layout(
        "Europe/Oslo", 60, "Fra;Til;KWH 60 Forbruk;Kvalitet",
        lambda r: f"{r.a:{DE}};{r.b:{DE}};{comma(r.kwh)};Målt"),
    "denmark": Layout(
        "Europe/Copenhagen", 60, "MålepunktsID;Fra_dato;Til_dato;Mængde;Måleenhed;Kvalitet;Type",
        lambda r: f"571313100000000000;{r.a:%d-%m-%Y %H:%M:%S};{r.b:%d-%m-%Y %H:%M:%S};"
        f"{comma(r.kwh)};KWH;Målt;Tidsserie"),
    "sweden, with temperature and price": Layout(
        "Europe/Stockholm", 60, "Datum;Förbrukning (kWh);Temperatur (°C);Spotpris (öre/kWh)",
        lambda r: f"{r.a:{ISO}};{comma(r.kwh)};−{comma(r.other)};{comma(r.other * 99)}"),
    "finland, data hub": Layout(
        "Europe/Helsinki", 15, "Mittauspisteen tunnus;Tuotteen tyyppi;Resoluutio;Yksikkötyyppi;"
        "Lukeman tyyppi;Alkuaika;Määrä;Laatu",
        lambda r: f"643000000000000000;8716867000030;PT15M;kWh;BN01;{r.ua:%Y-%m-%dT%H:%M:%SZ};"
        f"{comma(r.kwh)};OK"),
    "finland, dots in the time": Layout(
        "Europe/Helsinki", 60, "Aika;Kulutus (kWh)",
        lambda r: f"{r.a.day}.{r.a.month}.{r.a.year} klo {r.a.hour}.00;{comma(r.kwh)}"),
    "spain, hours 1 to 25": Layout(
        MADRID, 60, "CUPS;Fecha;Hora;AE_kWh;AS_KWh;AE_AUTOCONS_kWh;REAL/ESTIMADO",
        lambda r: f"ES0031000000000000AB;{r.a:{EU}};{r.number};{comma(r.kwh)};{comma(r.other)};"
        f"{comma(r.other / 2)};R"),
    "spain, 01:00 to 24:00": Layout(
        MADRID, 60, '"cups";"fecha";"hora";"consumo_kWh";"metodoObtencion"',
        lambda r: f'"ES00210";"{r.a:%Y/%m/%d}";"{until_24(r)}";"{comma(r.kwh)}";"Real"'),
    "spain, summer flag": Layout(
        MADRID, 60, "CUPS;FECHA-HORA;INV / VER;PERIODO TARIFARIO;CONSUMO Wh;GENERACION Wh;",
        lambda r: f"ES00210;{r.b:%Y/%m/%d %H:%M};{int(bool(r.b.dst()))};"
        f"{'Punta' if r.peak else 'Valle'};{r.wh};0;"),
    "portugal": Layout(
        "Europe/Lisbon", 15, "Dados Gerais\nCPE;PT0002000000000000XX\nIntervalo;15 min\n\n"
        "Contador;Data;Hora;Consumo registado, Ativa (kW);Injeção registada, Ativa (kW);Estado",
        lambda r: f"000012345;{r.b:%Y/%m/%d;%H:%M};{comma(r.kw)};{comma(r.other)};Real"),
    "italy, bands": Layout(
        "Europe/Rome", 15, "POD;Data;Ora;Fascia;Energia attiva prelevata (kWh);"
        "Energia reattiva (kvarh);Energia immessa (kWh)",
        lambda r: f"IT001E00000000;{r.a:{EU};%H:%M};F{1 + r.peak};{comma(r.kwh)};"
        f"{comma(r.other)};0"),
    "italy, compact date and time": Layout(
        "Europe/Rome", 15, "DATA;ORA;CONSUMO_ATTIVA_PRELEVATA_KWH",
        lambda r: f"{r.a:%Y%m%d;%H%M%S};{comma(r.kwh)}"),
    "poland": Layout(
        "Europe/Warsaw", 60, "Data; Strefa; Wartość kWh;Rodzaj;",
        lambda r: f"{r.a:%Y-%m-%d} {until_24(r).lstrip('0')};T1;{comma(r.kwh)};pobór;\n"
        f"{r.a:%Y-%m-%d} {until_24(r).lstrip('0')};T1;{comma(r.other)};oddanie;",
        encoding="cp1250"),
    "czechia": Layout(
        "Europe/Prague", 15, '"Datum";"+A/84000000 [kW]";"Status";"-A/84000000 [kW]";"Status"',
        lambda r: f'"{r.a:%d.%m.%Y} {until_24(r)}:00";{r.kw};"naměřená data OK";{r.other};"OK"',
        encoding="cp1250"),
    "texas, revision date": Layout(
        "America/Chicago", 15, "ESIID,USAGE_DATE,REVISION_DATE,USAGE_START_TIME,USAGE_END_TIME,"
        "USAGE_KWH,ESTIMATED_ACTUAL,CONSUMPTION_SURPLUSGENERATION",
        lambda r: "\n".join(
            f"'1008901000000000000,{r.a:{MDY}},{r.ua + dt.timedelta(1):{MDY}} 07:31:10,"
            f"{r.a:%H:%M},{r.b:%H:%M},{value},A,{flow}"
            for flow, value in (("Consumption", r.kwh), ("Surplus Generation", r.other)))),
    "california, unit above": Layout(
        PACIFIC, 15, "Name,REMOVED\nAddress,1 W MAIN ST\nReading Start,3/1/2024 00:00\n"
        "Total Usage,512.3\nUOM,kWh\n"
        "Meter Number,Date,Start Time,Duration,Consumption,Generation,Net",
        lambda r: f'"0512","{r.a.month}/{r.a.day}/{r.a.year}","{us(r.a)}","15","{r.kwh}",'
        f'"{r.other}","{r.kwh - r.other:.3f}"'),
    "california, a block a day": Layout(
        PACIFIC, 60, "Energy Usage Information\nFor location: REMOVED\n\nDetailed Usage",
        lambda r: (f"\nData for period starting: {r.a:{ISO}}:00  for 24 hours\nEnergy consumption"
        " time period,Usage(Real energy in kilowatt-hours),Reading quality\n") * (r.number == 1)
        + f'"{r.a:{ISO}}:00\xa0to {r.b:{ISO}}:00","{r.kwh}",""'),
    "us, import and export": Layout(
        PACIFIC, 15, "TYPE,DATE,START TIME,END TIME,IMPORT (kWh),EXPORT (kWh),COST,NOTES",
        lambda r: f"Electric usage,{r.a:%Y-%m-%d,%H:%M},{r.last:%H:%M},{r.kwh},{r.other},$0.12,"),
    "us, units column": Layout(
        EASTERN, 15, "TYPE,DATE,START TIME,END TIME,USAGE,UNITS,NOTES",
        lambda r: f"Electric usage,{r.a:%m/%d/%y,%H:%M},{r.last:%H:%M},{r.kwh},kWh,"),
    "us, hour ending": Layout(
        EASTERN, 60, "Date,Hour Ending,kWh,Temp (F)",
        lambda r: f"{r.a:{MDY}},{r.number},{r.kwh},{40 + r.wh % 20}"),
    "us, words and units in cells": Layout(
        EASTERN, 60, "Time,Usage,Cost",
        lambda r: f'"{r.a:%a, %b %d, %Y} {us(r.a)} {r.a:%Z}",{r.kwh} kWh,${r.other:.2f}'),
    "us, zone in the header": Layout(
        EASTERN, 15, "Time Bucket (America/New_York),Mains (kWhs)",
        lambda r: f"{r.a:{MDY} %H:%M:%S},{r.kwh}"),
    "us, solar monitor": Layout(
        PACIFIC, 15, "Date/Time,Energy Produced (Wh),Energy Consumed (Wh),Exported to Grid (Wh),"
        "Imported from Grid (Wh)",
        lambda r: f"{r.a:{ISO}:00 %z},{r.wh % 90},{r.wh},{r.wh % 7},{r.wh // 2}"),
    "us, home battery": Layout(
        PACIFIC, 5, "Date time,Home (kW),Solar (kW),Battery (kW),Grid (kW),Energy Remaining (%)",
        lambda r: f"{r.a.isoformat()},{r.kw},{r.other},0.1,{r.kw - r.other - 0.1:.3f},55"),
    "canada, net use beside demand": Layout(
        "America/Vancouver", 60, "Account Holder,Account Number,Interval Start Date/Time,"
        "Net Consumption (kWh),Demand (kW),Power Factor (%),Service Address",
        lambda r: f"REMOVED,'000012345678,{r.a:{ISO}},{r.kwh},{r.kw * 1.7:.2f},N/A,1 MAIN ST"),
    "canada, french, newest first": Layout(
        "America/Toronto", 60,
        "Contrat;Date et heure;kWh;Code de consommation;Température moyenne (°C)",
        lambda r: f"0312345678;{r.a:{ISO}}:00;{comma(r.kwh)};R;-{r.wh % 9}",
        newest_first=True, encoding="cp1252"),
    "canada, three rates": Layout(
        "America/Toronto", 60, "Time,Usage off-peak (kWh),Usage mid-peak (kWh),"
        "Usage on-peak (kWh),Cost off-peak ($),Cost on-peak ($)",
        lambda r: f"{r.a:%Y/%m/%d %H:%M},{r.kwh * (not r.peak)},0,{r.kwh * r.peak},0.1,{r.other}"),
    "australia, retailer": Layout(
        SYDNEY, 30, "AccountNumber,NMI,DeviceNumber,RegisterCode,RateTypeDescription,StartDate,"
        "EndDate,ProfileReadValue,RegisterReadValue,QualityFlag",
        lambda r: "\n".join(
            f"7000000,41020000000,700100,700100#{code},{name},{r.a:{EU}} {us(r.a, True)},"
            f"{r.last:{EU}} {us(r.last, True)},{value / 1000},0,A"
            for code, name, value in (("E1", "Generalusage", r.wh - r.wh // 3),
                ("E2", "Controlledload", r.wh // 3), ("B1", "Solar", r.wh % 50))),
        settings={"unit": "kWh"}),
    "australia, feed-in rows": Layout(
        SYDNEY, 30, "Usage Type,Amount Used (kWh),From (date/time),To (date/time)",
        lambda r: f"Consumption,{r.kwh},{r.a.isoformat()},{r.last.isoformat()}\n"
        f"Feed In,{r.other},{r.a.isoformat()},{r.last.isoformat()}"),
    "new zealand": Layout(
        "Pacific/Auckland", 30, "ICP,Flow direction,Read start,Read end,Active energy kWh",
        lambda r: f"0000012345AB123,Consumption,{r.a:{EU} %H:%M}:01,{r.b:{EU} %H:%M}:00,{r.kwh}"),
    "logger, three phases": Layout(
        BERLIN, 10, "Date/time UTC,Active energy Wh (A),Returned energy Wh (A),"
        "Active energy Wh (B),Returned energy Wh (B),Active energy Wh (C),Returned energy Wh (C)",
        lambda r: f"{r.ua:{ISO}},{r.wh // 2},0,{r.wh // 5},0,{r.wh - r.wh // 2 - r.wh // 5},0"),
    "logger, milliseconds": Layout(
        BERLIN, 5, "timestamp|power_w|voltage_v",
        lambda r: f"{r.ua.timestamp():.0f}000|{r.w}|{228 + r.wh % 5}"),
    "logger, columns of spaces": Layout(
        BERLIN, 30, "# a logger\ndate       time   load_kW",
        lambda r: f"{r.a:%Y-%m-%d %H:%M}  {r.kw:7.3f}"),
    "parts of the date": Layout(
        BERLIN, 15, "Year,Month,Day,Hour,Minute,Load (MW)",
        lambda r: f"{r.a:%Y,%m,%d,%H,%M},{r.kw / 1000:.6e}"),
    "spreadsheet serial numbers": Layout(
        BERLIN, 15, "Date,kWh",
        lambda r: f"{(r.a.replace(tzinfo=None) - dt.datetime(1899, 12, 30)) / dt.timedelta(1):.5f},"
        f"{r.kwh}"),
    "data frame with its index": Layout(
        BERLIN, 60, ",utc_timestamp,cet_cest_timestamp,load_kw",
        lambda r: f"{r.ua.timestamp() // 3600 % 100000:.0f},{r.ua:%Y-%m-%dT%H:%M:%SZ},"
        f"{r.a:%Y-%m-%dT%H:%M:%S%z},{r.kw}"),
    "range in one cell": Layout(
        BERLIN, 15, "Datum;Zeitraum;Bezug [kWh]",
        lambda r: f"{r.a:%d.%m.%Y;%H:%M} - {r.b:%H:%M};{comma(r.kwh)}"),
}

# A row a day: the clock never changes. `header` holds {} for the names of the intervals.
WIDE = {
    "uk, half hours by their end": Layout(
        "UTC", 30, "Site,MPAN,Date,Total kWh,{}",
        (until_24, lambda day, cells: f"Home,1200023305967,{day.a:{EU}},12.5,{cells}")),
    "uk, numbered half hours": Layout(
        "UTC", 30, "Date,Unit,{}",
        (lambda r: f"HH{r.number:02}", lambda day, cells: f"{day.a:{EU}},kWh,{cells}")),
    "canada, 1 am to 12 am": Layout(
        "UTC", 60, "Reading Date,{},Total On-Peak kWh Usage",
        (lambda r: f"{r.b.hour % 12 or 12} {'am' if r.b.hour < 12 else 'pm'} kWh Usage",
         lambda day, cells: f"{day.a:%Y-%m-%d},{cells},4.2")),
    "australia, generation rows": Layout(
        "UTC", 30, "NMI,METER SERIAL NUMBER,CON/GEN,DATE,ESTIMATED?,{}",
        (lambda r: f"{r.a:%H:%M} - {r.b:%H:%M}",
         lambda day, cells: f"6001000000,123456,Consumption,{day.a:%Y-%m-%d},No,{cells}\n"
         f"6001000000,123456,Generation,{day.a:%Y-%m-%d},No,{','.join(['0.2'] * 48)}"),
        settings={"unit": "kWh"}),
    "australia, 0:30 to 0:00": Layout(
        "UTC", 30, "Half-hourly use in kWh\nCustomer,Postcode,date,{}",
        (lambda r: f"{r.b.hour}:{r.b:%M}", lambda day, cells: f"1,2076,{day.a:%d-%b-%y},{cells}")),
    "italy, numbered quarters": Layout(
        "UTC", 15, "pod,data_lettura,{}",
        (lambda r: f"ea{r.number}", lambda day, cells: f"IT001E000,{day.a:{EU}},{cells}"),
        settings={"unit": "kWh"}),
    "us, hours ending": Layout(
        "UTC", 60, "Usage (kWh)\nDate,{},Total",
        (lambda r: f"HE{r.number}", lambda day, cells: f"{day.a:{MDY}},{cells},20.1")),
}
# fmt: on


def readings(layout, season):
    """Fifteen days that hold the zone's clock change, and one more reading."""
    zone = ZoneInfo(layout.zone)
    first = dt.datetime(2024, 10, 24)
    if season == "spring":
        first = dt.datetime(2024, 3, 2 if layout.zone.startswith("America") else 26)
    elif layout.zone in (SYDNEY, "Pacific/Auckland"):
        first = dt.datetime(2024, 9, 25)
    start, end = (
        (first + dt.timedelta(days)).replace(tzinfo=zone).astimezone(dt.UTC) for days in (0, DAYS)
    )
    step = dt.timedelta(minutes=layout.minutes)
    wh = np.random.default_rng(1).integers(2, 30, (end - start) // step + 1) * layout.minutes + 1
    before = np.cumsum(wh) - wh
    return [
        Reading(start + i * step, layout.minutes, zone, int(wh[i]), int(before[i]))
        for i in range(len(wh))
    ]


def check(path, layout, rows):
    expected = pd.Series([r.kwh for r in rows], [r.ua for r in rows]).resample("h").sum()
    found = read_load({"path": path, **(layout.settings or {})}, layout.zone)
    assert list(found.kw.index) == list(expected.index)
    np.testing.assert_allclose(found.kw, expected, atol=1e-9)
    seen = inspect_file(path, settings=layout.settings, timezone=layout.zone)
    assert seen["total_kwh"] == pytest.approx(expected.sum())
    assert (seen["interval_minutes"], seen["missing_intervals"]) == (layout.minutes, 0)


@pytest.mark.parametrize("season", ["spring", "autumn"])
@pytest.mark.parametrize("name", LAYOUTS)
def test_a_row_for_each_interval(tmp_path, name, season):
    layout = LAYOUTS[name]
    *rows, closing = readings(layout, season)
    lines = [layout.row(r) for r in rows][:: -1 if layout.newest_first else 1]
    footer = layout.row(closing) if layout.footer == "register" else layout.footer
    path = tmp_path / "export.csv"
    path.write_text("\n".join([layout.header, *lines, footer]), layout.encoding)
    check(path, layout, rows)


@pytest.mark.parametrize("name", WIDE)
def test_a_row_for_each_day(tmp_path, name):
    layout = WIDE[name]
    rows, (title, row), size = readings(layout, "autumn")[:-1], layout.row, 1440 // layout.minutes
    days = [rows[i : i + size] for i in range(0, len(rows), size)]
    lines = [row(day[0], ",".join(str(r.kwh) for r in day)) for day in days]
    path = tmp_path / "export.csv"
    path.write_text("\n".join([layout.header.format(",".join(map(title, days[0]))), *lines]))
    check(path, layout, rows)


def test_a_column_for_each_day(tmp_path):
    layout = Layout("UTC", 60, "", None)
    rows = readings(layout, "autumn")[:-1]
    lines = ["Usage in kWh", "Time," + ",".join(f"{r.a:{MDY}}" for r in rows[::24])]
    lines += [f"{h}:00," + ",".join(str(r.kwh) for r in rows[h::24]) for h in range(24)]
    (tmp_path / "export.csv").write_text("\n".join(lines))
    check(tmp_path / "export.csv", layout, rows)


WORKBOOKS = {
    "stamps": (["Zeit", "Verbrauch (kWh)"], lambda r, a: [a, r.kwh]),
    "date and time": (["Date", "Time", "kW"], lambda r, a: [a.date(), a.time(), r.kw]),
    "text": (["Data", "Consumo (kWh)"], lambda r, a: [f"{a:{DE}}", comma(r.kwh)]),
    "indented": ([None, "Début", "Valeur (en W)"], lambda r, a: [None, a, r.w]),
}


@pytest.mark.parametrize("name", WORKBOOKS)
def test_workbook_with_a_cover_sheet(tmp_path, name):
    from openpyxl import Workbook

    layout, (header, row) = Layout(BERLIN, 30, "", None), WORKBOOKS[name]
    rows = readings(layout, "autumn")[:-1]
    book = Workbook()
    book.active.append(["Exported", dt.datetime(2024, 12, 1)])
    sheet = book.create_sheet("Readings")
    for cells in (["Load curve"], [], header, *(row(r, r.a.replace(tzinfo=None)) for r in rows)):
        sheet.append(cells)
    book.save(tmp_path / "export.xlsx")
    check(tmp_path / "export.xlsx", layout, rows)
