"""Abbreviations and foreign words of headers and statuses, so that a cue is declared once, in English.

They are written without accents. A word that means something else in English, such as "fire", is left to the cues.
"""

from rato.tables.values.names import spellings

_SPELLINGS = {
    "quantity": "qty, qnty, quant, quantities, units, pcs, pieces, menge, anzahl, quantite, qte, cantidad, cant, "
    "quantita, qta, quantidade, qtd, aantal, hoeveelheid, miktar, miktari, ilosc, antal, 数量",
    "number": "no, nr, num, nbr",
    "percent": "pct, percentage, prozent, pourcentage, porcentaje, percentuale",
    "rate": "taux, tasa, orani",
    "of": "de, du, di, della",
    "the": "la, le, les",
    "already": "bereits, deja, ya, gia, reeds, previously",
    # Order lines
    "order": "orders, bestell, commande, pedido, ordine, siparis",
    "ordered": "commandee, pedida, ordinata",
    "purchase": "purch, purchasing",
    "sales": "sale",
    "document": "doc, documento, beleg",
    "line": "lines, ligne, lignes, linea, lineas",
    "item": "items",
    "customer": "kunden, client, cliente",
    "payment": "zahlungs, paiement, pago, pagamento",
    "invoice": "rechnungs, facturation, facturacion",
    "received": "rcvd, recd, rcd, recvd, recv, rcv, receipted, erhalten, erhaltene, eingegangen, wareneingangs, recu, "
    "recue, recus, recues, receptionne, receptionnee, recibido, recibida, ricevuto, ricevuta, recebido, recebida, "
    "ontvangen, mottaget, przyjeta, 已收数量",
    "delivered": "dlvd, delvd, gelief, geliefert, gelieferte, ausgeliefert, livre, livree, livres, livrees, entregado, "
    "entregada, consegnato, consegnata, entregue, geleverd, levererat",
    "delivery": "deliv, dlv, liefer, livraison, entrega, consegna",
    "shipped": "versendet, versandt, expedie, expediee, enviado, enviada, spedito, spedita, verzonden",
    "remaining": "rem, rest, restbestell, restbestellungs, reste, restant, restante, reliquat, residuo, residua, "
    "resterend, kalan",
    "outstanding": "outst, ausstehend, ausstehende, openstaand",
    "balance": "bal",
    "open": "offen, offene, ouvert, ouverte, abierto, abierta, aperto, aperta, aberto",
    "closed": "clsd, geschlossen, erledigt, cloture, cloturee, fermee, cerrado, cerrada, chiuso, chiusa, "
    "fechado, gesloten, afgesloten, kapali",
    "cancelled": "canceled, canc, storniert, stornierte, storno, annule, annulee, annullato, annullata, anulado, "
    "anulada, cancelado, cancelada, geannuleerd",
    "status": "stat, sts, statut, estado, estatus, stato, situacao, durum, durumu, 状态",
    "type": "typ, tipo, belegtyp, vorgangsart",
    "active": "aktiv, actif, activo, attivo, actief, aktif",
    "indicator": "ind",
    # Stock
    "available": "avail, verfugbar, verfugbare, verfugbarer, disponible, disponibile, disponivel, beschikbaar",
    "reserved": "reservations, reserviert, reservierte, reservierter, reservee, reservado, reservada, riservato, "
    "riservata, gereserveerd, rezerve",
    "allocated": "alloc, earmarked",
    "committed": "commited, comprometido, impegnato, impegnata",
    "blocked": "gesperrt, gesperrte, gesperrter, sperrbestand, bloque, bloquee, bloqueado, bloqueada, bloccato, "
    "geblokkeerd, bloke",
    "quarantine": "quarantane, quarantaine, cuarentena, quarantena, karantina",
    "inspection": "insp",
    "stock": "bestand, voorraad, stok",
    "location": "emplacement, ubicacion, ubicazione, locatie, sloc, loc",
    "warehouse": "whse, whs, wh, almacen, entrepot, magazzino, magazijn",
    "production": "prod",
    # Bills and prices
    "component": "comp, components, komp, composant, composants, componente, componentes",
    "alternative": "alt, alternate, altern",
    "revision": "rev, revisione, revisie, revizyon",
    "version": "ver, versione, versie, versao, stucklistenversion",
    "variant": "variants, variante, variantes",
    "probability": "prob",
    "scrap": "ausschuss, verschnitt, schwund, rebut, perte, merma, desecho, scarto, sfrido, refugo, uitval, spoilage",
    "yield": "ausbeute, rendement, rendimiento",
    "unit": "einheit, einheitencode, unite, unidad, unita, unidade, eenheid, birim, birimi",
    "measure": "mesure, medida, misura, olcu",
    "conversion": "conv",
    "minimum": "min, mindest, minimale, minima, minimo",
    "price": "preis, prix, precio, prezzo, prijs",
    "date": "datum, fecha, data, tarih, tarihi",
    "start": "debut, inicio, inizio, baslangic",
    "end": "fin, fine, eind, bitis",
    "valid": "gultig, valide, valido, geldig",
    "from": "vanaf, desde",
    "until": "thru, through, jusquau, hasta",
    "effective": "eff",
}
USUAL = {word: usual for usual, others in _SPELLINGS.items() for word in spellings(others)}
# Dynamics and NetSuite run such words together in one letter case, as in PURCHASEUNITSYMBOL.
RUN_TOGETHER = frozenset(
    spellings(
        "available, billed, blocked, bom, cancelled, closed, confirmed, constant, consumption, cost, date, delivered, "
        "delivery, denominator, end, from, hand, inventory, invoiced, is, item, line, number, on, open, order, "
        "ordered, percentage, physical, price, product, purchase, qty, quantity, receipt, received, recv, remainder, "
        "remaining, requested, reserved, sales, scrap, ship, shipped, shipping, start, status, symbol, to, total, "
        "type, unit, valid, variable"
    )
)
ENDINGS = ("menge", "status", "datum")  # German and Dutch join these to the word before
