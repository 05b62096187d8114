"""Orders in price, display and time priority. A book knows nothing of the rules of trading."""
